import { relative } from 'node:path'
import { build } from 'esbuild'
import { command, libraries } from './entries.js'
import { contentOf, put, root } from './files.js'

/**
 * Bundles the workspace's packages into dist/lib, and gives the files' paths. Other people's packages stay
 * outside. Chunks are named by their content and written first, so a program can run while another builds.
 */
export async function bundle() {
  const { dependencies } = JSON.parse(contentOf('package.json'))
  const { outputFiles, metafile } = await build({
    absWorkingDir: root,
    entryPoints: { ...libraries, ...command },
    outdir: 'dist/lib',
    chunkNames: '[name]-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    external: Object.keys(dependencies),
    metafile: true,
    write: false,
  })
  const stranger = Object.keys(metafile.inputs).find((path) => path.includes('node_modules/'))
  if (stranger) throw new Error(`${stranger} is imported, but its package is not among the dependencies.`)

  const isChunk = ({ path }) => /-[A-Z0-9]{8}\.js$/.test(path)
  for (const { path, text } of outputFiles.toSorted((a, b) => isChunk(b) - isChunk(a)))
    put(path, text, text.startsWith('#!') ? 0o755 : 0o644)
  return outputFiles.map(({ path }) => relative(root, path))
}
