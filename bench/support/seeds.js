import { existsSync } from 'node:fs'
import { cp, mkdir, readFile, rm, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { root } from '../../scripts/files.js'
import { spawnStack, temporaryFolder } from './processes.js'

export const CACHE = join(root, 'node_modules/.cache/postern/bench')

export const forgetSeeds = () => rm(CACHE, { recursive: true, force: true })

/**
 * A stack of its own on a copy of the data that `seed(stack)` left, with what that returned as `seeded`.
 * Seeding takes minutes, so it is done once for each `name` and kept.
 */
export async function seededStack(keep, name, seed) {
  const [data, note] = [join(CACHE, name), join(CACHE, `${name}.json`)]
  if (!existsSync(note)) {
    console.error(`  Seeding ${name}, which is kept for later runs.`)
    await rm(data, { recursive: true, force: true })
    await mkdir(data, { recursive: true })
    const stack = await spawnStack({ dir: data })
    await writeFile(note, JSON.stringify(await seed(stack).finally(stack.stop)))
  }
  const { dir } = keep(await temporaryFolder())
  await cp(data, dir, { recursive: true })
  return { ...keep(await spawnStack({ dir })), seeded: JSON.parse(await readFile(note, 'utf8')) }
}
