import { mkdirSync, mkdtempSync, readFileSync, realpathSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { dirname, join } from 'node:path'
import { PassThrough, Writable } from 'node:stream'
import { run as runHere } from '@postern/cli/run'

/** A temporary folder for a test's files. */
export function scratch() {
  const folder = realpathSync(mkdtempSync(join(tmpdir(), 'postern-cli-')))
  const path = (name) => join(folder, name)
  return {
    folder,
    path,
    read: (name) => readFileSync(path(name), 'utf8'),
    write(name, content) {
      mkdirSync(dirname(path(name)), { recursive: true })
      writeFileSync(
        path(name),
        typeof content === 'string' || Buffer.isBuffer(content) ? content : JSON.stringify(content),
      )
      return path(name)
    },
    remove: () => rmSync(folder, { recursive: true, force: true }),
  }
}

/** The words of a tagged command line. What is put in with ${} is one word, or a list of words. */
export const argvOf = (texts, values) =>
  texts.flatMap((text, index) => [
    ...text.split(/\s+/).filter(Boolean),
    ...[values[index] ?? []].flat().map(String),
  ])

function screen(isTTY) {
  const chunks = []
  const stream = new Writable({
    write(chunk, _encoding, done) {
      chunks.push(chunk)
      done()
    },
  })
  return Object.assign(stream, { isTTY, text: () => Buffer.concat(chunks).toString() })
}

/**
 * Runs the command line in this process, with only this environment. With `typed` it is at a terminal, and that is
 * typed in; `piped` comes on stdin. `run` stands in for this checkout's command line.
 * @example await postern`whoami` // { code, stdout, stderr }
 * @example await postern.json`whoami` // the result; it throws unless the command succeeds
 * @example await postern.error`whoami` // the error, with the exit code as `code`
 */
export function commandLine(env, { typed, piped = '', run = runHere } = {}) {
  async function postern(texts, ...values) {
    const isTTY = typed !== undefined
    const stdin = Object.assign(new PassThrough().end(typed ?? piped), { isTTY })
    const [stdout, stderr] = [screen(isTTY), screen(isTTY)]
    const code = await run(argvOf(texts, values), {
      stdin,
      stdout,
      stderr,
      env,
      signal: new AbortController().signal,
    })
    return { code, stdout: stdout.text(), stderr: stderr.text() }
  }
  const inJson = (texts, values) => postern`${argvOf(texts, values)} --json`
  return Object.assign(postern, {
    env,
    async json(texts, ...values) {
      const { code, stdout, stderr } = await inJson(texts, values)
      if (code !== 0) throw new Error(stderr)
      return JSON.parse(stdout)
    },
    async error(texts, ...values) {
      const { code, stdout } = await inJson(texts, values)
      return { code, ...JSON.parse(stdout).error }
    },
    types: (text) => commandLine(env, { typed: text, run }),
    pipes: (text) => commandLine(env, { piped: text, run }),
  })
}

/** Someone who has run `postern init` in a new home folder. */
export async function person(files, service) {
  const postern = commandLine({ POSTERN_HOME: files.path(crypto.randomUUID()) })
  const { did, address } = await postern.json`init --service ${service}`
  return Object.assign(postern, { did, address })
}
