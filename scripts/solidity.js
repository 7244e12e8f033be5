import { createHash } from 'node:crypto'
import { createRequire } from 'node:module'
import { contentOf, put } from './files.js'

const require = createRequire(import.meta.url)
const LIBRARIES = ['solc', '@semaphore-protocol/contracts', '@openzeppelin/contracts']

function run(input) {
  const imported = (path) => ({ contents: String(contentOf(require.resolve(path))) })
  const { errors = [], contracts } = JSON.parse(require('solc').compile(input, { import: imported }))
  const failure = errors.find(({ severity }) => severity === 'error')
  if (failure) throw new Error(failure.formattedMessage)
  const all = Object.values(contracts).flatMap(Object.entries)
  return Object.fromEntries(
    all.map(([name, { abi, evm }]) => [name, { abi, bytecode: `0x${evm.bytecode.object}` }]),
  )
}

/**
 * The contracts of Solidity files, by name, each with `abi` and `bytecode`. A path is from the repository's root,
 * or into a package. The compiler takes seconds to load, so its output is kept for as long as its inputs stay the same.
 */
export function compile(paths) {
  const sourceOf = (path) => String(contentOf(path.startsWith('@') ? require.resolve(path) : path))
  const input = JSON.stringify({
    language: 'Solidity',
    sources: Object.fromEntries(paths.map((path) => [path, { content: sourceOf(path) }])),
    settings: {
      evmVersion: 'cancun',
      optimizer: { enabled: true, runs: 200 },
      // Clients know the Registry by the hash of its code, which a changed comment must not move.
      metadata: { appendCBOR: false },
      outputSelection: Object.fromEntries(
        paths.map((path) => [path, { '*': ['abi', 'evm.bytecode.object'] }]),
      ),
    },
  })
  const versions = LIBRARIES.map((name) => JSON.parse(contentOf(`node_modules/${name}/package.json`)).version)
  const digest = createHash('sha256')
    .update([input, run, ...versions].join())
    .digest('hex')
  const cache = `node_modules/.cache/postern/${digest}.json`
  if (!contentOf(cache)) put(cache, JSON.stringify(run(input)))
  return JSON.parse(contentOf(cache))
}
