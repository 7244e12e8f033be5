import { spawnSync } from 'node:child_process'
import { existsSync } from 'node:fs'
import { join } from 'node:path'
import { contentOf, root } from './files.js'

/** Runs npm in `folder`, with its output on stderr so that a command's own output stays clean. */
export function npm(folder, args, env = {}) {
  const { status } = spawnSync('npm', args, {
    cwd: join(root, folder),
    env: { ...process.env, ...env },
    stdio: ['ignore', 2, 2],
    shell: process.platform === 'win32',
  })
  if (status !== 0)
    throw new Error(`"npm ${args.join(' ')}" failed in ${join(root, folder)}. See above for why.`)
}

function matchesLockfile(folder) {
  const { packages } = JSON.parse(contentOf(join(folder, 'package-lock.json')))
  return Object.entries(packages).every(([path, { version, link, optional, devOptional }]) => {
    if (!path.includes('node_modules/') || optional || devOptional) return true
    const installed = contentOf(join(folder, path, 'package.json'))
    return installed && (link || JSON.parse(installed).version.replace(/^v/, '') === version)
  })
}

/** Installs what the lockfile in `folder` lists, unless it is there. No package's install script is run. */
export function install(folder = '.') {
  if (matchesLockfile(folder)) return
  console.error('Installing dependencies…')
  // `npm ci` starts by emptying node_modules, which something may be running from.
  const command = existsSync(join(root, folder, 'node_modules')) ? ['install', '--no-save'] : ['ci']
  npm(folder, [
    ...command,
    '--ignore-scripts',
    '--include=dev',
    '--no-audit',
    '--no-fund',
    '--loglevel=error',
  ])
}
