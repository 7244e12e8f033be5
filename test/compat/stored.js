import { readdirSync, readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gunzipSync, gzipSync } from 'node:zlib'
import { root } from '../../scripts/files.js'

// A release's folders are kept as one gzipped JSON object of paths and base64, which Node alone can open.

const archiveOf = (commit) => join(root, `test/compat/stored/${commit}.json.gz`)
const listOf = (commit) => join(root, `test/compat/stored/${commit}.txt`)

/** It never replaces what was kept, since what users have stored does not change either. */
export function keep(commit, folder, surface) {
  const files = readdirSync(folder, { recursive: true })
    // LevelDB's log of its own work names paths, and is never read back.
    .filter((path) => statSync(join(folder, path)).isFile() && !/\/LOG(?:\.old)?$/.test(path))
    .map((path) => [path, readFileSync(join(folder, path), 'base64')])
  writeFileSync(archiveOf(commit), gzipSync(JSON.stringify(Object.fromEntries(files))), { flag: 'wx' })
  writeFileSync(listOf(commit), `${surface.join('\n')}\n`)
}

/** Writes the release's `data` folder, its `homes` and the story's `notes.json` into a scratch folder. */
export function unpack(commit, { write }) {
  for (const [path, base64] of Object.entries(JSON.parse(gunzipSync(readFileSync(archiveOf(commit))))))
    write(path, Buffer.from(base64, 'base64'))
}

export const releasedSurface = (commit) => readFileSync(listOf(commit), 'utf8').trim().split('\n')
