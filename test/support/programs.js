import { execFile } from 'node:child_process'
import { promisify } from 'node:util'

/** A user's environment: without what `npm run` adds, which would lead back to this repository. */
const env = {
  ...Object.fromEntries(
    Object.entries(process.env).filter(
      ([name]) => !/^(npm_(?!config_)|npm_config_local_prefix|POSTERN_)/.test(name),
    ),
  ),
  PATH: process.env.PATH.split(':')
    .filter((folder) => !folder.endsWith('node_modules/.bin'))
    .join(':'),
}

/** Runs a program as a user would, and gives what it printed. */
export async function run(cwd, program, args, more = {}) {
  const options = { cwd, env: { ...env, ...more }, maxBuffer: 1 << 26 }
  const { stdout } = await promisify(execFile)(program, args, options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`)
  })
  return stdout
}
