import { readFile } from 'node:fs/promises'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { createWalletClient, http } from 'viem'
import { foundry } from 'viem/chains'
import { expect } from 'vitest'

const axe = await readFile(createRequire(import.meta.url).resolve('axe-core/axe.min.js'), 'utf8')
const [DESKTOP, PHONE] = [
  { width: 1280, height: 860 },
  { width: 375, height: 760 },
]

/** Announces a wallet by EIP-6963, whose key stays in the test. It starts on another chain than the service's. */
async function addWallet(context, account, rpcUrl) {
  let chainId = '0x1'
  const methods = {
    eth_requestAccounts: () => [account.address],
    eth_chainId: () => chainId,
    wallet_switchEthereumChain([to]) {
      chainId = to.chainId
    },
    personal_sign: ([raw]) => account.signMessage({ message: { raw } }),
    eth_signTypedData_v4([, text]) {
      const data = JSON.parse(text)
      if (Number(data.domain.chainId) !== Number(chainId)) throw new Error('The wallet is on another chain.')
      return account.signTypedData(data)
    },
    eth_sendTransaction: ([{ to, data }]) =>
      createWalletClient({ account, chain: foundry, transport: http(rpcUrl) }).sendTransaction({ to, data }),
  }
  await context.exposeFunction('askWallet', ({ method, params }) => methods[method](params))
  await context.addInitScript(() => {
    const detail = {
      info: { uuid: '1', name: 'Test Wallet' },
      provider: { request: (call) => window.askWallet(call) },
    }
    addEventListener('eip6963:requestProvider', () =>
      dispatchEvent(new CustomEvent('eip6963:announceProvider', { detail })),
    )
  })
}

/** Someone with a browser profile of their own. `faults` gathers page errors and breaches of the page's policy. */
export async function newVisitor(browser, { url, rpcUrl }, { wallet, ...options } = {}) {
  const context = await browser.newContext({
    baseURL: url,
    viewport: DESKTOP,
    reducedMotion: 'reduce',
    ...options,
  })
  context.setDefaultTimeout(90_000)
  if (wallet) await addWallet(context, wallet, rpcUrl)
  const [requests, faults] = [[], []]
  context.on('request', (request) => requests.push(request.url()))
  context.on('weberror', (fault) => faults.push(fault.error().message))
  context.on('console', (line) => /Content.Security.Policy/.test(line.text()) && faults.push(line.text()))
  return { context, requests, faults, ...(await newTab(context)) }
}

export async function newTab(context) {
  const page = await context.newPage()
  const button = (name) => page.getByRole('button', { name, exact: typeof name === 'string' })
  const press = (name) => button(name).click()
  async function sees(text) {
    await page
      .getByText(text)
      .first()
      .waitFor()
      .catch(async () => {
        throw new Error(
          `"${text}" is not on the page, which says: ${await page.locator('main, dialog').last().innerText()}`,
        )
      })
  }
  return {
    page,
    button,
    press,
    sees,
    fill: (label, text) => page.getByLabel(label).fill(text),
    async visit(path) {
      await page.goto(path)
      await page.locator('html[data-ready]').waitFor()
    },

    /** Goes through the making of a phrase, and gives it. */
    async makePhrase(inspect = () => {}) {
      await press('Make my phrase')
      await sees('Write down these words')
      const words = await page.locator('.phrase li').allTextContents()
      await inspect()
      await press('I have written them down')
      await sees('Check your copy')
      for (const input of await page.locator('input[name^=word]').all())
        await input.fill(words[(await input.getAttribute('name')).slice(4)])
      await press('Confirm')
      return words.join(' ')
    },

    async restore(words) {
      await press('I have a phrase')
      await page.getByLabel('The words, in order').fill(words)
      await press('Restore')
    },

    async saved(name) {
      const [download] = await Promise.all([page.waitForEvent('download'), press(name)])
      return { name: download.suggestedFilename(), bytes: await readFile(await download.path()) }
    },

    /** Holds the page to axe and to the screen's width: light on a desktop, and dark on a phone. */
    async inspect(name) {
      await page.evaluate(`window.axe || (() => { ${axe} })()`)
      for (const [size, viewport, colorScheme] of [
        ['phone', PHONE, 'dark'],
        ['desktop', DESKTOP, 'light'],
      ]) {
        await page.setViewportSize(viewport)
        await page.emulateMedia({ colorScheme })
        const found = await page.evaluate(async () => {
          const { violations } = await window.axe.run({ preload: false, resultTypes: ['violations'] })
          const { scrollWidth, clientWidth } = document.documentElement
          return [
            ...violations
              .filter(({ impact }) => impact === 'serious' || impact === 'critical')
              .map(({ id, nodes }) => `${id}: ${nodes[0].html.slice(0, 200)}`),
            ...(scrollWidth > clientWidth ? ['wider than the screen'] : []),
          ]
        })
        expect.soft(found, `${name} on a ${size}`).toEqual([])
        const folder = process.env.SCREENSHOTS
        const fullPage = (await page.locator('dialog').count()) === 0
        if (folder) await page.screenshot({ path: join(folder, `${name}-${size}.png`), fullPage })
      }
    },
  }
}
