// Bundles one Lambda function as the stacks deploy it: node scripts/bundle-function.js api|content|job FOLDER
import { rmSync } from 'node:fs'
import { build } from 'esbuild'
import { lambdaBundling } from './lambda-bundling.js'

const [name, outdir] = process.argv.slice(2)
rmSync(outdir, { recursive: true, force: true })
await build({ ...lambdaBundling, entryPoints: { index: `packages/functions/src/lambda/${name}.ts` }, outdir })
