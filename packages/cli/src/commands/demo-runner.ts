import { join, sep } from 'node:path'
import { Readable, Writable } from 'node:stream'
import { type ErrorName, PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import type { Cli, Io } from '../cli.ts'

const astray = (what: string) => new PosternError('InternalError', `The demo went wrong. ${what}`)

const into = (...buffers: string[][]) =>
  new Writable({
    write(chunk, _encoding, done) {
      for (const buffer of buffers) buffer.push(String(chunk))
      done()
    },
  })

/** Runs the demo's real command lines, in which `./x` is a file in its folder. */
export class DemoRunner {
  readonly #cli: Cli
  readonly #folder: string

  constructor(cli: Cli, folder: string) {
    this.#cli = cli
    this.#folder = folder
  }

  path(name: string): string {
    return join(this.#folder, name)
  }

  heading(title: string): Promise<void> {
    return this.#say(`\n${title}`)
  }

  /** States a fact, or ends the demo if it does not hold. */
  async shows(holds: boolean, fact: string): Promise<void> {
    if (!holds) throw astray(`This should be so, and is not: ${fact}`)
    await this.#say(`\n  ✓ ${fact}`)
  }

  /** Someone with a seed and a home folder. */
  async person(name: string, service: string) {
    const shell = this.shell(name, { POSTERN_HOME: this.path(name), POSTERN_SERVICE: service })
    const { did, address } = await shell.asks<{ did: string; address: Hex }>('init')
    return { ...shell, did, address }
  }

  shell(name: string, env: Io['env']) {
    const show = async (line: string) => {
      await this.#say(`\n  ${name}$ postern ${line}`)
      const { failed, said } = await this.#run(line, env)
      await this.#say(said.trimEnd().replace(/^/gm, '    '))
      return { failed, said }
    }
    return {
      runs: async (line: string) => {
        const { failed } = await show(line)
        if (failed) throw astray(`This failed: postern ${line}`)
      },
      isRefused: async (line: string, error: ErrorName) => {
        const { failed, said } = await show(line)
        if (failed && said.includes(`${error}: `)) return error
        throw astray(`This was not refused with ${error}: postern ${line}`)
      },
      /** Runs unseen, for the result. */
      asks: async <Result = Record<'did' | 'key', string>>(line: string): Promise<Result> => {
        const { failed, said, stdout } = await this.#run(`${line} --json`, env)
        if (failed) throw astray(said)
        return JSON.parse(stdout)
      },
    }
  }

  async #run(line: string, env: Io['env']) {
    const { signal } = this.#cli.io
    const argv = line.split(' ').map((word) => (word.startsWith('./') ? this.path(word) : word))
    const stdout: string[] = []
    const said: string[] = []
    const code = await this.#cli.run(argv, {
      stdin: Readable.from([]),
      stdout: into(stdout, said),
      stderr: into(said),
      env,
      signal,
    })
    if (signal.aborted) throw new PosternError('Cancelled', 'Interrupted.')
    return {
      failed: code !== 0,
      stdout: stdout.join(''),
      said: said.join('').replaceAll(this.#folder + sep, './'),
    }
  }

  /** The story is the result, unless the result is JSON. */
  async #say(text: string): Promise<void> {
    if (this.#cli.options.json) this.#cli.io.stderr.write(`${text}\n`)
    else await this.#cli.write(`${text}\n`)
  }
}
