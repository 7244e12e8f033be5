// Installs what is missing and builds dist/. With nothing to do it takes a moment and touches no file.
//   --types  also write the declarations
//   --prune  also remove what earlier builds left, which a program that still runs may need
import { rmSync } from 'node:fs'
import { join } from 'node:path'
import { parseArgs } from 'node:util'
import { buildContracts, copyAssets } from './assets.js'
import { declarations } from './declarations.js'
import { filesIn, root } from './files.js'
import { install } from './install.js'

const { types, prune } = parseArgs({
  options: { types: { type: 'boolean' }, prune: { type: 'boolean' } },
}).values

install()
copyAssets()
buildContracts()
// esbuild may not have been there a moment ago.
const { bundle } = await import('./bundle.js')
await (await import('./prover.js')).buildProver()
const { buildWeb, WEB } = await import('./web.js')
const web = (await buildWeb()).map((file) => join(WEB, file))
const built = [...(await bundle()), ...web, ...(types ? declarations() : [])]

if (prune)
  for (const path of ['dist/lib', 'dist/types', WEB].flatMap(filesIn))
    if (!built.includes(path)) rmSync(join(root, path))
