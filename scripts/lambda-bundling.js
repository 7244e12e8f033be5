import { root } from './files.js'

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
  banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
  // Names and lines stay, since the log gives a fault's class and place.
  minifySyntax: true,
  logLevel: 'warning',
}
