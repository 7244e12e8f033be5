import { createInterface } from 'node:readline'
import { addAbortSignal, Writable } from 'node:stream'
import { PosternError } from '@postern/capabilities/errors'
import { oneLine } from '@postern/home/text'
import type { Cli } from './cli.ts'

/** Asks at the terminal. Ctrl-C and Ctrl-D cancel. A `hidden` answer is not shown as it is typed. */
export async function ask({ io }: Cli, question: string, { hidden = false } = {}): Promise<string> {
  const prompt = `${oneLine(question)} `
  const output = hidden ? new Writable({ write: (_chunk, _encoding, done) => done() }) : io.stderr
  const lines = createInterface({ input: io.stdin, output, prompt, terminal: true, signal: io.signal })
  if (hidden) io.stderr.write(prompt)
  else lines.prompt()
  const answer = await new Promise<string | undefined>((resolve) => {
    lines.once('line', resolve).once('close', () => resolve(undefined))
  })
  lines.close()
  if (hidden || answer === undefined) io.stderr.write('\n')
  if (answer === undefined) throw new PosternError('Cancelled', 'No answer was given, so nothing was done.')
  return answer.trim()
}

/** Asks for a yes. With no terminal it refuses and says what to pass `instead`, rather than wait for ever. */
export async function confirm(cli: Cli, question: string, instead: string): Promise<boolean> {
  if (!cli.interactive)
    throw new PosternError('InvalidArguments', `There is no terminal to ask: "${question}" Pass ${instead}.`)
  return /^y(es)?$/i.test(await ask(cli, `${question} [y/N]`))
}

/** All of stdin, for input that is small. */
export async function readStdin({ io }: Cli): Promise<Buffer> {
  let bytes = Buffer.alloc(0)
  for await (const chunk of addAbortSignal(io.signal, io.stdin)) {
    bytes = Buffer.concat([bytes, Buffer.from(chunk)])
    if (bytes.length > 1024 * 1024)
      throw new PosternError('LimitExceeded', 'Standard input is longer than 1 MB.')
  }
  return bytes
}
