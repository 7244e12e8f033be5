import { join, relative } from 'node:path'
import { build } from 'esbuild'
import { command, libraries } from './entries.js'
import { contentOf, put, root } from './files.js'
import { noticeFor } from './notice.js'
import { carriedBy, leavingOutside, REQUIRE } from './packages.js'

/**
 * What a purchase loads. From their own packages these are 500 files, which take longer to find than to run.
 * The MCP library looks inside zod's schemas, so it must have the same copy.
 */
const IN_THE_COMMAND =
  /^(?:viem|zod|multiformats|poseidon-lite|@semaphore-protocol\/identity|@modelcontextprotocol\/sdk|@(?:ucanto|ipld|noble|scure)\/.+)$/

const INTRODUCTION = `postern.js, and the files that it loads from this folder, carry parts of the packages below. The source of each is the npm
package of that name and version, and the repository named beside it. They are joined by scripts/bundle.js in Postern's source.`

/** Bundles these entries. Of other people's packages only those go in that `isCarried` names, with all that they need. */
async function compile(entryPoints, isCarried, banner = '') {
  const { dependencies } = JSON.parse(contentOf('package.json'))
  const plugin = leavingOutside((name) => {
    if (isCarried(name)) return false
    if (dependencies[name]) return true
    throw new Error(`${name} is imported, but is not among the dependencies.`)
  })
  return build({
    absWorkingDir: root,
    entryPoints,
    outdir: 'dist/lib',
    chunkNames: '[name]-[hash]',
    bundle: true,
    splitting: true,
    format: 'esm',
    platform: 'node',
    target: 'node20',
    banner: { js: banner },
    plugins: [plugin],
    metafile: true,
    write: false,
  })
}

/**
 * Bundles the workspace's packages into dist/lib, and gives the files' paths. The libraries leave every other package
 * outside, so that a program has one copy of each. Chunks are named by their content and written first, so a program
 * can run while another builds.
 */
export async function bundle() {
  const [library, program] = await Promise.all([
    compile(libraries, () => false),
    compile(command, (name) => IN_THE_COMMAND.test(name), REQUIRE),
  ])
  const notice = {
    path: join(root, 'dist/lib/NOTICE'),
    text: noticeFor(carriedBy(program), INTRODUCTION).text,
  }
  const files = [...library.outputFiles, ...program.outputFiles, notice]
  const isChunk = ({ path }) => /-[A-Z0-9]{8}\.js$/.test(path)
  for (const { path, text } of files.toSorted((a, b) => isChunk(b) - isChunk(a)))
    put(path, text, text.startsWith('#!') ? 0o755 : 0o644)
  return files.map(({ path }) => relative(root, path))
}
