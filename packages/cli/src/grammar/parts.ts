import { type Command, InvalidArgumentError } from 'commander'
import type { Cli } from '../cli.ts'

/** A command's body. After `cli` it takes its options, then its arguments. It may give an exit code. */
type Body = (cli: Cli, ...parameters: never[]) => Promise<unknown>

/** Makes an action of a body that is loaded only when it runs, which is what keeps `--help` quick. */
export type Lazy = (load: () => Promise<Body>) => (...parameters: unknown[]) => Promise<void>

/** `from(lazy, () => import(…))('name')` is the action for that export of the module. */
export const from =
  <Module>(lazy: Lazy, load: () => Promise<Module>) =>
  (name: { [Name in keyof Module]: Module[Name] extends Body ? Name : never }[keyof Module]) =>
    lazy(async () => (await load())[name] as Body)

export const wholeNumber =
  (min: number, max = Number.MAX_SAFE_INTEGER) =>
  (text: string): number => {
    if (/^\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text)
    throw new InvalidArgumentError(
      `It must be a whole number from ${min}${max < Number.MAX_SAFE_INTEGER ? ` to ${max}` : ''}.`,
    )
  }

/** For an option that may be given more than once. */
export const repeated = (value: string, earlier: string[] = []): string[] => [...earlier, value]

/** For a limit, where a second value that silently replaced the first could widen it. */
export const single =
  <Value = string>(read = (text: string) => text as Value) =>
  (text: string, earlier: Value | undefined): Value => {
    if (earlier === undefined) return read(text)
    throw new InvalidArgumentError('The option is given twice, and takes one value.')
  }

export const withRpc = (command: Command): Command =>
  command.option('--rpc-url <url>', "an RPC of the service's chain (default: POSTERN_RPC_URL)")

export const withSchema = (command: Command): Command =>
  command.requiredOption('-s, --schema <name>', 'the schema')

export const withPaging = (command: Command): Command =>
  command
    .option('--limit <n>', 'list at most so many', wholeNumber(1))
    .option('--cursor <cursor>', 'go on where an earlier list stopped')

export const withPublisher = (command: Command): Command =>
  command.option(
    '--publisher <did>',
    'whom to act for, or "me" (default: the issuer of your delegations, else you)',
  )
