// Makes one proof for each message, by the SDK's prover or by stock snarkjs with its threads, and tells its times.
import { fileURLToPath } from 'node:url'
import { Identity } from '@semaphore-protocol/identity'

const key = new Uint8Array(32).fill(1)
const identity = new Identity(key)
const pathOf = () => ({ root: identity.commitment, leaf: identity.commitment, index: 0, siblings: [] })

async function stock(threads) {
  const { generateProof } = await import('@semaphore-protocol/proof')
  if (!threads) await (await import('@postern/capabilities/curve')).useThreadlessCurve()
  const file = (kind) => fileURLToPath(new URL(`../../dist/keys/semaphore-20.${kind}`, import.meta.url))
  return (message) =>
    generateProof(identity, pathOf(), message, 1n, 20, { wasm: file('wasm'), zkey: file('zkey') })
}

async function postern() {
  const prove = await (await import('@postern/client/prover')).loadProver()
  return (message) => prove(key, pathOf(), { message, scope: '0x01' })
}

const prove = await { postern, threaded: () => stock(true), threadless: () => stock(false) }[
  JSON.parse(process.argv[2])
]()
process.on('message', async (message) => {
  const [start, before] = [performance.now(), process.cpuUsage()]
  const proof = await prove(BigInt(message))
  const { user, system } = process.cpuUsage(before)
  process.send({ proof, ms: performance.now() - start, cpu: (user + system) / 1000 })
})
process.on('disconnect', () => process.exit())
process.send({})
