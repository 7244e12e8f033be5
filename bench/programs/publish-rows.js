// Publishes rows with the SDK and the local stack that are built in a folder, and prints the milliseconds for each.
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { TRACK, tracks } from '../support/tracks.js'

const [folder, count] = [process.argv[2], Number(process.argv[3])]
const built = (name) => import(pathToFileURL(join(folder, 'dist/lib', `${name}.js`)).href)
const [{ connect, createSeed }, { startLocal }] = [await built('index'), await built('local')]

const local = await startLocal({ jobSeconds: 0, log() {} })
try {
  const publisher = await connect({ service: local.url, seed: createSeed() })
  await publisher.schemas.register('bench', TRACK)
  const upload = (records) => publisher.publish.upload({ schema: 'bench', price: '0.25usdc', records })
  await upload(tracks(count, 1000))
  const start = performance.now()
  const { added } = await upload(tracks(0, count))
  console.log(JSON.stringify({ added, ms: (performance.now() - start) / count }))
} finally {
  await local.stop()
}
