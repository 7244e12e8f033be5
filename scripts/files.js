import { existsSync, mkdirSync, readdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs'
import { dirname, join, relative, resolve } from 'node:path'
import { fileURLToPath } from 'node:url'

export const root = fileURLToPath(new URL('..', import.meta.url))

/** The content of a file under the repository's root, if there is one. */
export const contentOf = (path) =>
  existsSync(resolve(root, path)) ? readFileSync(resolve(root, path)) : undefined

/** Every file under `folder`, relative to the repository's root. */
export const filesIn = (folder) =>
  existsSync(resolve(root, folder))
    ? readdirSync(resolve(root, folder), { recursive: true, withFileTypes: true })
        .filter((entry) => entry.isFile())
        .map((entry) => relative(root, join(entry.parentPath, entry.name)))
        .sort()
    : []

/** Writes a file in one step, and only if it changes, so that nobody ever reads half of it. */
export function put(path, content, mode = 0o644) {
  if (contentOf(path)?.equals(Buffer.from(content))) return
  const target = resolve(root, path)
  mkdirSync(dirname(target), { recursive: true })
  writeFileSync(`${target}.${process.pid}`, content, { mode })
  renameSync(`${target}.${process.pid}`, target)
}
