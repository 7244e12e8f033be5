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
const built = [...(await bundle()), ...(types ? declarations() : [])]

if (prune)
  for (const path of [...filesIn('dist/lib'), ...filesIn('dist/types')])
    if (!built.includes(path)) rmSync(join(root, path))
