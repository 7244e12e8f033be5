// A resource server or a facilitator made of the @x402 packages, each on node:http with nothing else to do.
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { x402Facilitator } from '@x402/core/facilitator'
import { HTTPFacilitatorClient, x402HTTPResourceServer, x402ResourceServer } from '@x402/core/server'
import { toFacilitatorEvmSigner } from '@x402/evm'
import { ExactEvmScheme as FacilitatorScheme } from '@x402/evm/exact/facilitator'
import { ExactEvmScheme as ServerScheme } from '@x402/evm/exact/server'
import { createWalletClient, http, parseEther, publicActions, toHex } from 'viem'
import { generatePrivateKey, privateKeyToAccount } from 'viem/accounts'
import { foundry } from 'viem/chains'

const options = JSON.parse(process.argv[2])
const network = `eip155:${foundry.id}`

async function facilitator({ rpcUrl, pollingInterval }) {
  const account = privateKeyToAccount(generatePrivateKey())
  // Unless it is given an interval, viem takes one from the chain's block time.
  const chain = { ...foundry, blockTime: 1000 }
  const client = createWalletClient({ account, chain, transport: http(rpcUrl), pollingInterval })
  await client.request({ method: 'anvil_setBalance', params: [account.address, toHex(parseEther('1'))] })
  const signer = toFacilitatorEvmSigner({ ...client.extend(publicActions), address: account.address })
  const stock = new x402Facilitator().register(network, new FacilitatorScheme(signer))
  return async (request) => {
    if (request.url === '/supported') return { body: stock.getSupported() }
    const { paymentPayload, paymentRequirements } = await json(request)
    return {
      body: await stock[request.url === '/settle' ? 'settle' : 'verify'](paymentPayload, paymentRequirements),
    }
  }
}

/** Sells every path for one price. The content is in memory. */
async function seller({ facilitatorUrl, token: { address: asset, name, version }, price, payTo, content }) {
  const core = new x402ResourceServer(new HTTPFacilitatorClient({ url: facilitatorUrl }))
  const accepts = {
    scheme: 'exact',
    network,
    payTo,
    price: { asset, amount: price, extra: { name, version } },
  }
  const stock = new x402HTTPResourceServer(core.register(network, new ServerScheme()), {
    'GET /*': { accepts },
  })
  await stock.initialize()
  return async ({ url: path, method, headers }) => {
    const adapter = {
      getHeader: (name) => headers[name.toLowerCase()],
      getMethod: () => method,
      getPath: () => path,
      getUrl: () => `http://${headers.host}${path}`,
      getAcceptHeader: () => headers.accept ?? '',
      getUserAgent: () => headers['user-agent'] ?? '',
    }
    const verified = await stock.processHTTPRequest({ adapter, path, method })
    if (verified.type !== 'payment-verified') return verified.response
    const settled = await stock.processSettlement(verified.paymentPayload, verified.paymentRequirements)
    return settled.success ? { headers: settled.headers, body: content } : settled.response
  }
}

const answer = await (options.facilitatorUrl ? seller : facilitator)(options)
const server = createServer(async (request, response) => {
  const { status = 200, headers, body } = await answer(request)
  response.writeHead(status, headers).end(typeof body === 'string' ? body : JSON.stringify(body))
})
server.listen(0, '127.0.0.1', () => process.send({ url: `http://127.0.0.1:${server.address().port}` }))
process.on('disconnect', () => process.exit())
