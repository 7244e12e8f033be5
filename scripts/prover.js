// Builds the thread that proves in Node into one file. From their own packages, snarkjs and its curve take two
// thirds as long to load as a proof takes to make: they are hundreds of files, and write the curve's WebAssembly anew.
import { createHash } from 'node:crypto'
import { join } from 'node:path'
import { build } from 'esbuild'
import { contentOf, filesIn, put, root } from './files.js'
import { noticeFor } from './notice.js'
import { carriedBy, REQUIRE } from './packages.js'

const SOURCES = ['packages/client/src/prover', 'scripts/prover']
const FOLDERS = ['packages/client/keys', 'dist/keys']

/** More threads than this cost more to start than they save. */
const MOST_THREADS = 8

const INTRODUCTION = `postern-prover.mjs carries, unminified, parts of the packages below, and the WebAssembly that wasmcurves writes for
the curve. Among them snarkjs, ffjavascript and their helpers are under the GNU General Public License, version 3, and
so is that file as a whole. The source of each is the npm package of that name and version, and the repository named
beside it. They are joined by scripts/prover.js in Postern's source.`

const BANNER = `// GNU General Public License, version 3. See NOTICE in this folder.
${REQUIRE}`

/** Semaphore downloads proving keys if it is given none. The SDK always gives them. */
export const NO_DOWNLOADS = `export const Project = {}
export function maybeGetSnarkArtifacts() { throw new Error('No proving keys were given.') }`

const installed = (path) => JSON.stringify(join('..', 'node_modules', path).replaceAll('\\', '/'))

/** A wasmbuilder whose module is built already. */
async function builtCurve() {
  let builder
  await (await import('ffjavascript')).buildBn128(true, (given) => (builder = given))
  const { f1m, frm, bn128 } = builder.modules
  const modules = JSON.stringify({ f1m, frm, bn128 }, (_, value) =>
    typeof value === 'bigint' ? String(value) : value,
  )
  return `export class ModuleBuilder {
    modules = ${modules}
    setMemory() {}
    build = () => new Uint8Array(Buffer.from('${Buffer.from(builder.build()).toString('base64')}', 'base64'))
  }`
}

/** What the bundle has in place of these modules. */
const standIns = async () => ({
  '@zk-kit/artifacts': NO_DOWNLOADS,
  snarkjs: `import fullProve from ${installed('snarkjs/src/groth16_fullprove.js')}
    export const groth16 = { fullProve }`,
  // One copy serves the three versions that snarkjs's helpers ask for.
  ffjavascript: `export * from ${installed('ffjavascript/main.js')}`,
  wasmbuilder: await builtCurve(),
  wasmcurves: `export function buildBn128() {}
    export function buildBls12381() { throw new Error('The proving key is for another curve.') }`,
  // A worker has one circuit and makes one proof at a time, so the circuit is compiled once.
  circom_runtime: `import { WitnessCalculatorBuilder as build } from ${installed('circom_runtime/main.js')}
    let calculator
    export const WitnessCalculatorBuilder = (code) => (calculator ??= build(code, { memorySize: 1 }))`,
  'web-worker': `export { default } from './prover/web-worker.js'`,
  os: `import { availableParallelism } from 'node:os'
    export default { cpus: () => Array(Math.min(availableParallelism(), ${MOST_THREADS})) }`,
})

async function bundle() {
  const modules = await standIns()
  const plugin = {
    name: 'stand-ins',
    setup({ onResolve, onLoad }) {
      onResolve({ filter: /^[^./]/ }, ({ path }) => modules[path] && { path, namespace: 'stand-in' })
      onLoad({ filter: /./, namespace: 'stand-in' }, ({ path }) => ({
        contents: modules[path],
        resolveDir: join(root, 'scripts'),
      }))
    },
  }
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    entryPoints: ['packages/client/src/prover/worker.ts'],
    bundle: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    banner: { js: BANNER },
    plugins: [plugin],
    metafile: true,
    write: false,
  })
  const notice = noticeFor([...carriedBy({ metafile }), 'node_modules/wasmcurves/'], INTRODUCTION)
  return { 'postern-prover.mjs': outputFiles[0].text, NOTICE: notice.text }
}

/** Writes the file and its notice beside the proving keys. It is built again only when what goes into it changes. */
export async function buildProver() {
  const inputs = [
    'package-lock.json',
    'scripts/prover.js',
    'scripts/notice.js',
    'scripts/packages.js',
    ...SOURCES.flatMap(filesIn),
  ]
  const digest = createHash('sha256')
    .update(Buffer.concat(inputs.map(contentOf)))
    .digest('hex')
  const cache = `node_modules/.cache/postern/${digest}.json`
  if (!contentOf(cache)) put(cache, JSON.stringify(await bundle()))
  for (const [name, text] of Object.entries(JSON.parse(contentOf(cache))))
    for (const folder of FOLDERS) put(`${folder}/${name}`, text)
}
