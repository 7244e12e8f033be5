import { cp, mkdtemp, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { useThreadlessCurve } from '@postern/capabilities/curve'
import { verifyProof } from '@semaphore-protocol/proof'
import { build } from 'esbuild'
import { beforeAll, expect, test } from 'vitest'
import { root } from '../../scripts/files.js'
import { run } from '../support/programs.js'

const PROGRAM = `import { loadProver } from '@postern/client/prover'
import { identityOf } from '@postern/client/identity'

const key = new Uint8Array(32).fill(1)
const { commitment } = await identityOf(key)
const path = { root: commitment, leaf: commitment, index: 0, siblings: [] }
const prove = await loadProver()
const proof = await prove(key, path, { message: 1n, scope: '0x01' })
// These would take minutes, and nobody waits for them.
for (let message = 2n; message < 500n; message++) await prove.ahead(key, path, { message, scope: '0x01' })
console.log(JSON.stringify({ proof, here: Boolean(globalThis.curve_bn128) }))`

let folder
beforeAll(async () => {
  folder = await mkdtemp(join(tmpdir(), 'postern-prover-'))
  await cp(join(root, 'dist/keys'), join(folder, 'keys'), { recursive: true })
  await build({
    stdin: { contents: PROGRAM, resolveDir: root },
    outfile: join(folder, 'app/program.mjs'),
    bundle: true,
    format: 'esm',
    platform: 'node',
    banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url)" },
  })
  await useThreadlessCurve()
  return () => rm(folder, { recursive: true, force: true })
})

async function provesHere() {
  const { proof, here } = JSON.parse(await run(folder, process.execPath, ['app/program.mjs']))
  expect(await verifyProof(proof)).toBe(true)
  return here
}

test('a bundled program proves in the worker beside its keys, and exits with proofs under way', async () => {
  expect(await provesHere()).toBe(false)
}, 60_000)

test('with the worker left behind, it proves on its own thread', async () => {
  await rm(join(folder, 'keys/postern-prover.mjs'))
  expect(await provesHere()).toBe(true)
}, 60_000)
