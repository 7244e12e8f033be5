// Has a released commit write a data folder and home folders, and lists its surface, for released.test.js:
//   node --import tsx test/compat/record.js <commit>
// The seeds and keys in them are made for the purpose, and hold nothing but a local chain's play money.
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { scratch } from '../support/cli.js'
import { checkOut, runIn } from './releases.js'
import { keep } from './stored.js'
import { tellStory } from './story.js'
import { surfaceOf } from './surface.js'

const [commit] = process.argv.slice(2)
const checkout = checkOut(commit)
const load = (path) => import(pathToFileURL(join(checkout, path)))
const [stored, files] = [scratch(), scratch()]
const { startLocal } = await load('dist/lib/local.js')
const stack = await startLocal({ dir: stored.path('data'), jobSeconds: 0, log() {} })
try {
  const world = { checkout, load, run: runIn(checkout), folder: stored.folder, scratch: files.folder, stack }
  stored.write('notes.json', await tellStory(world))
  const surface = await surfaceOf(world)
  await stack.stop()
  keep(commit, stored.folder, surface)
} finally {
  await stack.stop()
  stored.remove()
  files.remove()
}
