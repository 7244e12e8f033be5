import { createRequire } from 'node:module'
import { root } from './files.js'
import { REQUIRE } from './packages.js'

/**
 * @x402/core takes the whole of zod, with every language of its messages. Sharing the service's copy would put all that
 * in every cold start, so it gets zod's CommonJS build, which loads with the x402 route.
 */
const zodApart = {
  name: 'zod-apart',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^zod$/ }, ({ importer }) =>
      importer.includes('@x402') ? { path: createRequire(importer).resolve('zod') } : undefined,
    ),
}

/** esbuild's options for a Lambda function. Nothing stays outside, and what is imported lazily loads lazily. */
export const lambdaBundling = {
  absWorkingDir: root,
  bundle: true,
  splitting: true,
  format: 'esm',
  outExtension: { '.js': '.mjs' },
  platform: 'node',
  target: 'node24',
  // The AWS SDK can be cut down to the commands in use only in its ES modules.
  mainFields: ['module', 'main'],
  banner: { js: REQUIRE },
  // Names and lines stay, since the log gives a fault's class and place.
  minifySyntax: true,
  plugins: [zodApart],
  logLevel: 'warning',
}
