// Bundles one Lambda function as the stacks deploy it: node scripts/bundle-function.js api|content|job FOLDER
import { rmSync } from 'node:fs'
import { resolve } from 'node:path'
import { build } from 'esbuild'
import { contentOf, put } from './files.js'
import { lambdaBundling } from './lambda-bundling.js'
import { buildWeb, WEB } from './web.js'

const [name, outdir] = process.argv.slice(2)
rmSync(outdir, { recursive: true, force: true })
await build({ ...lambdaBundling, entryPoints: { index: `packages/functions/src/lambda/${name}.ts` }, outdir })
if (name === 'api')
  for (const file of await buildWeb()) put(resolve(outdir, 'web', file), contentOf(`${WEB}/${file}`))
