import type { Readable, Writable } from 'node:stream'
import { codeOf, fileError } from '@postern/client/file-error'
import type { Env, Front } from '@postern/home/front'
import { harmless, oneLine, toJson } from '@postern/home/text'

/** What a run of the command line has of its process. */
export interface Io {
  stdin: Readable & { isTTY?: boolean }
  stdout: Writable & { isTTY?: boolean; columns?: number }
  stderr: Writable & { isTTY?: boolean; columns?: number }
  env: Env
  /** Aborted by Ctrl-C. */
  signal: AbortSignal
}

/** The options that every command takes. */
interface GlobalOptions {
  json?: boolean
  service?: string
}

/** Runs one command line, and gives its exit code. */
type Run = (argv: string[], io: Io) => Promise<number>

/** What a command speaks through. Results go to stdout and all else to stderr, made harmless on the way. */
export class Cli implements Front {
  readonly io: Io
  readonly options: GlobalOptions
  /** For a command that plays others. */
  readonly run: Run
  readonly #said = new Set<string>()
  #progressAt = 0
  #progressShown = false

  constructor(io: Io, options: GlobalOptions, run: Run) {
    this.run = run
    this.io = io
    this.options = options
  }

  /** Whether there is someone to ask. */
  get interactive(): boolean {
    return Boolean(this.io.stdin.isTTY && this.io.stderr.isTTY)
  }

  /** Writes to stdout as is, and waits until it is taken. */
  write(data: string | Uint8Array): Promise<void> {
    this.#clearProgress()
    return new Promise((resolve, reject) => {
      this.io.stdout.write(data, (error) => {
        if (error) reject(codeOf(error) === 'EPIPE' ? error : fileError('write', 'to stdout', error))
        else resolve()
      })
    })
  }

  /** The command's result: `value` under --json, and otherwise `text`. */
  async result(value: object, text: string): Promise<void> {
    const line = this.options.json ? toJson(value) : harmless(text)
    if (line) await this.write(`${line}\n`)
  }

  /** Says something beside the result, once however often it comes up. */
  note(text: string): void {
    if (this.#said.has(text)) return
    this.#said.add(text)
    this.#clearProgress()
    this.io.stderr.write(`${harmless(text)}\n`)
  }

  /** One line that is rewritten in a terminal, and in a log is added every few seconds. */
  progress(describe: () => string): void {
    const { stderr } = this.io
    const now = Date.now()
    this.#progressAt ||= now
    if (now - this.#progressAt < (stderr.isTTY ? 100 : 5000)) return
    this.#progressAt = now
    const text = oneLine(describe())
    this.#progressShown = Boolean(stderr.isTTY)
    stderr.write(stderr.isTTY ? `\r${text.slice(0, (stderr.columns || 80) - 1)}\x1b[K` : `${text}\n`)
  }

  #clearProgress(): void {
    if (this.#progressShown) this.io.stderr.write('\r\x1b[K')
    this.#progressShown = false
  }
}
