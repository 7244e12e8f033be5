import { PosternError } from '@postern/capabilities/errors'
import { codeOf } from '@postern/client/file-error'
import { named } from '@postern/home/failure'
import { type Command, CommanderError } from 'commander'
import { Cli, type Io } from './cli.ts'
import { createProgram } from './grammar/program.ts'
import { describeFailure, exitCodeOf } from './output/failure.ts'

/** Runs one command line and gives its exit code. It never throws. */
export async function run(argv: string[], io: Io): Promise<number> {
  let exitCode = 0
  const program = createProgram(
    (load) =>
      async (...parameters) => {
        const options = (parameters.splice(-2)[1] as Command).optsWithGlobals()
        const body = await load()
        const outcome = await body(cli, ...([options, ...parameters] as never[]))
        if (typeof outcome === 'number') exitCode = outcome
      },
    io,
  )
  const cli: Cli = new Cli(io, program.opts(), run)
  try {
    // As an option of the whole program, --version would swallow that of `consume fetch`.
    const first = argv.findIndex((word) => word !== '--json')
    const asksVersion = ['--version', '-V'].includes(argv[first] ?? '')
    await program.parseAsync(asksVersion ? argv.with(first, 'version') : argv, { from: 'user' })
    return exitCode
  } catch (error) {
    // The reader, such as `head`, has all that it wants.
    if (codeOf(error) === 'EPIPE') return 0
    if (error instanceof CommanderError && error.exitCode === 0) return 0
    const failure =
      error instanceof CommanderError
        ? usageError(error)
        : io.signal.aborted && named(error).name === 'InternalError'
          ? new PosternError('Cancelled', 'Interrupted.')
          : named(error)
    cli.note(describeFailure(failure))
    // Arguments after a faulty one are not parsed, and --json may be among them.
    cli.options.json ||= argv.includes('--json')
    await cli.result({ error: failure }, '').catch(() => {})
    return exitCodeOf(failure)
  }
}

function usageError({ code, message }: CommanderError): PosternError {
  const cause =
    code === 'commander.help'
      ? 'a command is missing'
      : message
          .replace(/^error: |\.$/g, '')
          // The value of a flag that does not exist may be a secret that was meant for another program.
          .replace(/^(unknown option '[^=]*)=.*/s, "$1=…'")
          .replaceAll('\n', ' ')
  return new PosternError(
    'InvalidArguments',
    `${cause.charAt(0).toUpperCase()}${cause.slice(1)}. See --help.`,
  )
}
