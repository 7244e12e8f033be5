// Builds the storefront into dist/web: site.mjs, which renders pages, site.json, and the gzipped assets.
import { createHash } from 'node:crypto'
import { basename, extname, join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { build } from 'esbuild'
import { contentOf, put, root } from './files.js'
import { noticeFor } from './notice.js'

export const WEB = 'dist/web'
const SOURCE = 'packages/web/src'
const STAMP = 'node_modules/.cache/postern-web.json'
const RECIPE = ['scripts/web.js', 'scripts/notice.js', 'package-lock.json', 'tsconfig.json', 'LICENSE']

const INTRODUCTION = `This storefront is part of Postern, which is under the MIT licence.

${contentOf('LICENSE')}
Its scripts carry, minified, parts of the packages below. Among them snarkjs, ffjavascript and their helpers, on which
the prover runs, are under the GNU General Public License, version 3, and come with no warranty. So the prover's script
as a whole is given to you under that licence. The source of each is the npm package of that name and version, and the
repository named beside it. The rest is packages/web and packages/client in Postern's source, joined by scripts/web.js.
The operator of this shop has that source, and must give it to you if you ask.

The proving keys are Semaphore's, from @zk-kit/semaphore-artifacts. Copyright Ethereum Foundation. MIT licence.`

const common = { absWorkingDir: root, bundle: true, format: 'esm', metafile: true, write: false }
const inBrowser = {
  ...common,
  platform: 'browser',
  target: ['chrome120', 'firefox121', 'safari17.2'],
  minify: true,
  outdir: 'assets',
  entryNames: '[name]-[hash]',
  chunkNames: '[name]-[hash]',
  legalComments: 'none',
}

const digestOf = (contents) =>
  contents.reduce((hash, one) => hash.update(one), createHash('sha256')).digest('hex')
const fingerprintOf = (paths) => digestOf(paths.flatMap((path) => [path, contentOf(path) ?? '']))

/** The page's SDK proves by asking the worker. */
const proverInWorker = {
  name: 'prover-in-worker',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^\.\.?\/prover\.ts$/ }, ({ resolveDir, path }) =>
      join(resolveDir, path) === join(root, 'packages/client/src/prover.ts')
        ? { path: join(root, SOURCE, 'account/prover.ts') }
        : undefined,
    ),
}

/** An entry's script, and those that it loads before it runs. */
function withImports({ outputs }, entry) {
  const found = new Set([Object.keys(outputs).find((path) => outputs[path].entryPoint === entry)])
  for (const path of found)
    for (const next of outputs[path].imports) if (next.kind === 'import-statement') found.add(next.path)
  return [...found].map((path) => `/${path}`)
}

async function compile() {
  const assets = new Map()
  const copied = []
  function copy(path) {
    copied.push(path)
    const hash = digestOf([contentOf(path)])
      .slice(0, 8)
      .toUpperCase()
    const name = `${basename(path, extname(path))}-${hash}${extname(path)}`
    assets.set(name, contentOf(path))
    return `/assets/${name}`
  }
  const [wasm, zkey] = ['wasm', 'zkey'].map((kind) =>
    copy(`node_modules/@zk-kit/semaphore-artifacts/semaphore-20.${kind}`),
  )
  const icon = copy(`${SOURCE}/favicon.svg`)

  const worker = await build({
    ...inBrowser,
    entryPoints: [`${SOURCE}/account/prover-worker.ts`],
    define: { PROVING_KEYS: JSON.stringify({ wasm, zkey }) },
    banner: {
      js: '// Holds code under the GNU GPL, version 3. For the licences and the source, see NOTICE.txt beside it.',
    },
  })
  const prover = basename(worker.outputFiles[0].path)
  const [page, site] = await Promise.all([
    build({
      ...inBrowser,
      entryPoints: { main: `${SOURCE}/main.tsx`, style: `${SOURCE}/styles/index.css` },
      splitting: true,
      plugins: [proverInWorker],
      alias: { 'csv-stringify/sync': 'csv-stringify/browser/esm/sync' },
      define: { PROVER_URL: JSON.stringify(`/assets/${prover}`) },
      // Or zod would try `new Function`, which the page's policy forbids.
      banner: { js: 'globalThis.__zod_globalConfig??={jitless:true};' },
    }),
    build({
      ...common,
      entryPoints: [`${SOURCE}/site.tsx`],
      platform: 'node',
      target: 'node20',
      // What a page loads on demand runs only in a browser.
      plugins: [
        {
          name: 'no-lazy-parts',
          setup: ({ onResolve }) =>
            onResolve({ filter: /^\./ }, ({ kind, path }) =>
              kind === 'dynamic-import' ? { path, external: true } : undefined,
            ),
        },
      ],
    }),
  ])
  for (const { path, contents } of [...worker.outputFiles, ...page.outputFiles])
    assets.set(basename(path), contents)
  const inputs = [worker, page, site].flatMap(({ metafile }) => Object.keys(metafile.inputs))
  const isOurs = (path) => !path.includes('node_modules/') && !/^[(<]/.test(path)
  assets.set(
    'NOTICE.txt',
    noticeFor(
      inputs.filter((path) => path.startsWith('node_modules/')),
      INTRODUCTION,
    ).text,
  )

  const [style] = withImports(page.metafile, `${SOURCE}/styles/index.css`)
  const links = { scripts: withImports(page.metafile, `${SOURCE}/main.tsx`), style, icon }
  const sources = [...new Set([...inputs, ...copied].filter(isOurs))]
  return { assets, links, prover, sources, renderer: site.outputFiles[0].contents }
}

const filesOf = ({ assets }) => ['site.mjs', 'site.json', ...assets.map((name) => `assets/${name}.gz`)]

/** Builds the storefront, unless all that went into the last build is as it was. Gives its files, under `WEB`. */
export async function buildWeb() {
  const stamp = JSON.parse(contentOf(STAMP) ?? '{"watched":[]}')
  if (stamp.fingerprint === fingerprintOf(stamp.watched))
    return filesOf(JSON.parse(contentOf(`${WEB}/site.json`)))

  const { assets, links, prover, sources, renderer } = await compile()
  for (const [name, content] of assets) {
    const path = `${WEB}/assets/${name}.gz`
    if (name === 'NOTICE.txt' || !contentOf(path)) put(path, gzipSync(content, { level: 9 }))
  }
  const site = { links, prover, assets: [...assets.keys()] }
  put(`${WEB}/site.mjs`, renderer)
  put(`${WEB}/site.json`, JSON.stringify(site))
  const watched = [...RECIPE, ...sources, ...filesOf(site).map((file) => `${WEB}/${file}`)]
  put(STAMP, JSON.stringify({ watched, fingerprint: fingerprintOf(watched) }))
  return filesOf(site)
}
