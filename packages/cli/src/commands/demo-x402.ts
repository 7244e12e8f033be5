import { readFile } from 'node:fs/promises'
import { formatAmount } from '@postern/capabilities/money'
import type { LocalStack } from '@postern/local'
import { ExactEvmScheme } from '@x402/evm/exact/client'
import { wrapFetchWithPayment, x402Client } from '@x402/fetch'
import { generatePrivateKey, privateKeyToAccount } from 'viem/accounts'
import type { DemoRunner } from './demo-runner.ts'

const FUNDS = 1_000_000n

/** The stock x402 client buys the recording `dawn`. */
export async function x402Scene(
  runner: DemoRunner,
  local: LocalStack,
  publisher: Awaited<ReturnType<DemoRunner['person']>>,
  schema: string,
) {
  await runner.heading(
    '10. An agent that knows only x402 buys too. This way shows its wallet to the operator.',
  )
  const { x402: url, price } = await publisher.asks<{ x402: string; price: string }>(
    `consume entry ${publisher.did} dawn -s ${schema}`,
  )
  const wallet = privateKeyToAccount(generatePrivateKey())
  await local.fund(wallet.address, FUNDS)
  const client = new x402Client()
    .register('eip155:*', new ExactEvmScheme(wallet))
    .setSpendControls({ allowedAssets: true })
  await runner.shows((await fetch(url)).status === 402, `GET ${url} answers 402, with what to pay.`)

  const listed = await readFile(runner.path('dawn.wav'))
  const buy = async () =>
    listed.equals(Buffer.from(await (await wrapFetchWithPayment(fetch, client)(url)).arrayBuffer()))
  const served = (await Promise.all([buy(), buy(), buy()])).filter(Boolean).length
  await runner.shows(
    served === 3,
    'The unmodified @x402/fetch asks three times at once, and gets the content each time.',
  )
  const paid = FUNDS - (await local.balanceOf(wallet.address))
  await runner.shows(
    paid === BigInt(price),
    `It signed three payments, and was charged once: ${formatAmount(paid)}.`,
  )
  return { served, paid }
}
