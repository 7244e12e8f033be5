import { execFileSync, spawn } from 'node:child_process'
import { once } from 'node:events'
import { existsSync, mkdirSync } from 'node:fs'
import { join } from 'node:path'
import { root } from '../../scripts/files.js'

/** The released commits, one for each version of the stored formats. */
export const releases = ['7a87dbb']

/** The folder in which `commit` is checked out, with its own dependencies, and built. */
export function checkOut(commit) {
  const folder = join(root, '.releases', commit)
  if (!existsSync(join(folder, 'package.json'))) {
    const input = execFileSync('git', ['archive', commit], { cwd: root, maxBuffer: 1 << 28 })
    mkdirSync(folder, { recursive: true })
    execFileSync('tar', ['-x', '-C', folder], { input })
  }
  execFileSync(process.execPath, ['scripts/build.js'], { cwd: folder, stdio: ['ignore', 2, 2] })
  return folder
}

/** The command line that is built in `folder`, called as this checkout's `run` is. */
export const runIn =
  (folder) =>
  async (argv, { stdin, stdout, stderr, env }) => {
    const child = spawn(process.execPath, [join(folder, 'dist/lib/postern.js'), ...argv], { env })
    stdin.pipe(child.stdin).on('error', () => {})
    child.stdout.pipe(stdout)
    child.stderr.pipe(stderr)
    const [code] = await once(child, 'close')
    return code
  }
