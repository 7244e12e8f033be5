// One whole purchase through the SDK, in a new process. Prints when each phase began, counted from the start.
import { json } from 'node:stream/consumers'

const { service, seed, resource } = await json(process.stdin)
const began = { starting: 0 }
const { connect } = await import('postern')
const client = await connect({ service, seed })
const bought = await client.consume.buy(resource, {
  maxPrice: '1usdc',
  onProgress: ({ phase }) => (began[phase] ??= performance.now()),
})
const text = await bought.text()
console.log(JSON.stringify({ began, ended: performance.now(), outcome: bought.purchase.outcome, text }))
