import { execFileSync } from 'node:child_process'
import { mkdtempSync, readFileSync, rmSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join, posix } from 'node:path'
import { libraries } from './entries.js'
import { put, root } from './files.js'

/** The source file, under packages/, that `specifier` means in `importer`; nothing if it is not ours. */
function sourceOf(specifier, importer) {
  if (specifier.startsWith('.')) return posix.join(posix.dirname(importer), specifier.replace(/\.js$/, '.ts'))
  const [, name, file = 'index'] = /^@postern\/([^/]+)(?:\/(.+))?$/.exec(specifier) ?? []
  return name && `${name}/src/${file}.ts`
}

/** Writes to `folder` the declarations that `entries` reach, joined by relative paths, and gives theirs. */
export function declarations(entries = Object.values(libraries), folder = 'dist/types') {
  const emitted = mkdtempSync(join(tmpdir(), 'postern-types-'))
  try {
    const flags = '--noEmit false --noCheck --declaration --emitDeclarationOnly --rootDir packages'.split(' ')
    const tsc = join(root, 'node_modules/typescript/bin/tsc')
    execFileSync(process.execPath, [tsc, ...flags, '--outDir', emitted], {
      cwd: root,
      stdio: ['ignore', 2, 2],
    })

    const reached = new Set(entries.map((path) => posix.relative('packages', path)))
    const written = []
    for (const source of reached) {
      const name = source.replace(/\.ts$/, '.d.ts')
      const text = readFileSync(join(emitted, name), 'utf8').replace(
        /(?<=\bfrom |\bimport[ (])(['"])(.+?)\1/g,
        (literal, _quote, specifier) => {
          const target = sourceOf(specifier, source)
          if (!target) return literal
          reached.add(target)
          return `'./${posix.relative(posix.dirname(source), target).replace(/\.ts$/, '.js')}'`
        },
      )
      written.push(join(folder, name))
      put(written.at(-1), text)
    }
    return written
  } finally {
    rmSync(emitted, { recursive: true, force: true })
  }
}
