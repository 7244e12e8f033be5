// What the bundles that carry other people's packages have in common.
import { isBuiltin } from 'node:module'

/** The package that an import names. */
export const packageOf = (specifier) => /^(?:@[^/]+\/)?[^/]+/.exec(specifier)[0]

/** An esbuild plugin that leaves outside the packages which Postern's code imports, where `isOutside` says so. */
export const leavingOutside = (isOutside) => ({
  name: 'leaving-outside',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^[^./]/ }, ({ path, importer, kind }) => {
      const isOurs = kind === 'entry-point' || path.startsWith('@postern/')
      if (isOurs || importer.includes('node_modules')) return undefined
      return isBuiltin(path) || isOutside(packageOf(path)) ? { path, external: true } : undefined
    }),
})

/** Bundled CommonJS modules load Node's own with it. */
export const REQUIRE = `import { createRequire as __createRequire } from 'node:module'
const require = __createRequire(import.meta.url)`

/** The files of node_modules that went into a build. */
export const carriedBy = ({ metafile }) =>
  Object.values(metafile.outputs)
    .flatMap(({ inputs }) => Object.keys(inputs))
    .filter((path) => path.includes('node_modules/'))
