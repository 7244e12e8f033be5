// Builds @postern/client, the SDK by itself, into packages/client/dist, ready for `npm pack`.
import { rmSync } from 'node:fs'
import { isBuiltin } from 'node:module'
import { join } from 'node:path'
import { build } from 'esbuild'
import { declarations } from './declarations.js'
import * as entries from './entries.js'
import { contentOf, filesIn, put, root } from './files.js'
import { noticeFor } from './notice.js'
import { carriedBy, leavingOutside, packageOf, REQUIRE } from './packages.js'
import { NO_DOWNLOADS } from './prover.js'

const OUT = 'packages/client/dist'

/** Installed, these bring over 200 MB of compilers and test data that never run. What does run is bundled. */
const BUNDLED = ['@semaphore-protocol/proof', 'ffjavascript', 'snarkjs']

const { version, type, engines, dependencies } = JSON.parse(contentOf('package.json'))
const needed = new Set()

const noDownloads = {
  name: 'no-downloads',
  setup({ onResolve, onLoad }) {
    onResolve({ filter: /^@zk-kit\/artifacts$/ }, ({ path }) => ({ path, namespace: 'stub' }))
    onLoad({ filter: /./, namespace: 'stub' }, () => ({ contents: NO_DOWNLOADS }))
  },
}

/** Gives the files of other people's packages that went into the bundle. */
async function bundleFor(platform) {
  const sources = Object.values(entries).flatMap(Object.entries)
  const { metafile } = await build({
    absWorkingDir: root,
    entryPoints: Object.fromEntries(sources.filter(([, path]) => path.startsWith('packages/client/'))),
    outdir: `${OUT}/${platform}`,
    chunkNames: '[name]-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform,
    target: 'node20',
    banner: { js: platform === 'node' ? REQUIRE : '' },
    plugins: [noDownloads, leavingOutside((name) => !BUNDLED.includes(name))],
    metafile: true,
  })
  for (const { path, external } of Object.values(metafile.outputs).flatMap(({ imports }) => imports))
    if (external && !isBuiltin(path)) needed.add(packageOf(path))
  return carriedBy({ metafile })
}

function writeTypes() {
  for (const path of declarations([entries.libraries.index], `${OUT}/types`)) {
    // Only the SDK's own inner functions speak of the prover's types.
    const text = String(contentOf(path)).replace(/import\(['"](.+?)['"]\)\.\w+/g, (type, name) =>
      BUNDLED.includes(packageOf(name)) ? 'unknown' : type,
    )
    put(path, text)
    for (const [, name] of text.matchAll(/(?:\bfrom |\bimport[ (])['"]([@\w][\w@/.:-]*)['"]/g))
      if (!isBuiltin(name)) needed.add(packageOf(name))
  }
}

rmSync(join(root, OUT), { recursive: true, force: true })
const bundled = [...(await bundleFor('node')), ...(await bundleFor('browser'))]
writeTypes()

const stray = [...needed].find((name) => !dependencies[name] || BUNDLED.includes(name))
if (stray) throw new Error(`The SDK's code or types import ${stray}, which its package would not install.`)

for (const path of filesIn('packages/client/keys')) put(path.replace('packages/client', OUT), contentOf(path))
put(`${OUT}/LICENSE`, contentOf('LICENSE'))
put(`${OUT}/README.md`, contentOf('packages/client/README.md'))
const { text, licences } = noticeFor(bundled)
put(`${OUT}/NOTICE`, text)
const manifest = {
  name: '@postern/client',
  version,
  description: "Postern's SDK by itself: buy and sell data without a local service",
  license: [...new Set(['MIT', ...licences])].join(' AND '),
  type,
  engines,
  exports: {
    '.': { types: './types/client/src/index.d.ts', node: './node/index.js', default: './browser/index.js' },
    './package.json': './package.json',
  },
  dependencies: Object.fromEntries([...needed].sort().map((name) => [name, dependencies[name]])),
}
put(`${OUT}/package.json`, `${JSON.stringify(manifest, null, 2)}\n`)
