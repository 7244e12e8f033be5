import { type Command, Option } from 'commander'
import { from, type Lazy, repeated, single, wholeNumber, withPaging, withRpc } from './parts.ts'

const withConditions = (command: Command): Command =>
  command
    .option('--owner <did>', 'only this publisher')
    .option(
      '--where <condition>',
      "only where a field is =, >=, <=, > or < a value: 'year>=1990' (repeatable)",
      repeated,
    )
    .option('--min-price <amount>', 'only from this price')
    .addOption(
      new Option('--sort <order>', 'the order (default: price)').choices(['price', 'newest', 'relevance']),
    )

const withFilters = (command: Command): Command =>
  withConditions(
    withPaging(command)
      .option('--all', 'list every match, not the first 50')
      .option('-s, --schema <name>', 'only this schema'),
  ).option('--max-price <amount>', 'only up to this price')

const WHOLE_WORDS = ['--whole-words', 'do not take the last word as the start of one'] as const

const withSignIn = (command: Command): Command =>
  command.option('--sign-in', 'sign in with your wallet to meet wallet conditions; the operator then sees it')

export const withChain = (command: Command): Command =>
  withRpc(command).option('--wait <seconds>', 'how long to wait for the chain', wholeNumber(0, 86_400), 600)

export const withPayment = (command: Command): Command =>
  withChain(command)
    .option('--max-price <amount>', 'pay up to this much without asking')
    .option('-y, --yes', 'pay the listed price without asking')
    .option('--payer-file <file>', 'pay from the wallet whose private key or seed phrase is in this file')
    .option('--self-pay', 'send the transaction yourself, and pay its gas')

export const withVerify = (command: Command): Command =>
  command.option('--verify', 'prove only against a group that the chain shows, and wait for one if need be')

const withAnonymity = (command: Command): Command =>
  command.option(
    '--min-anonymity <n>',
    'claim only once the record has this many buyers, or the pass this many holders',
    wholeNumber(1),
  )

const FIELD = ['-f, --field <name>', 'the field, if the record has several with content'] as const
const OUTPUT = [
  '-o, --output <file>',
  'the file or folder to save to (default: stdout; at a terminal, this folder unless it is short text)',
] as const

const withDownload = (command: Command): Command =>
  withSignIn(command)
    .option(...FIELD)
    .option(...OUTPUT)

/** Taken and not used, so that a script can give purchase, claim and fetch the same arguments. */
const unused = ([flags]: readonly [string, string]) => new Option(flags).hideHelp()

export function addConsume(program: Command, lazy: Lazy): void {
  const finding = from(lazy, () => import('../commands/find.ts'))
  const buying = from(lazy, () => import('../commands/buy.ts'))
  const consume = program.command('consume').description('find, buy and fetch records')
  const onRecord = (name: string, description: string) =>
    consume
      .command(name)
      .description(description)
      .argument('<owner>', "the publisher's DID; or, alone, the record's resource id")
      .argument('[name]', "the record's name")
      .option('-s, --schema <name>', "the record's schema")

  withFilters(consume.command('list'))
    .description('list records, across publishers')
    .action(finding('search'))
  withFilters(consume.command('search'))
    .description('find records by words, field values and price')
    .argument('[words...]', 'words that must all occur; case, accents and simple plurals are ignored')
    .option(...WHOLE_WORDS)
    .action(finding('search'))
  onRecord('entry', 'show a record, its price and its conditions')
    .option('--owner <did>', 'the publisher, if the only argument is the name')
    .action(finding('entry'))
  const buy = consume
    .command('buy')
    .description('purchase, claim and fetch one record, several, or what a search finds')
    .argument('[owner]', "the publisher's DID; or a record's resource id")
    .argument('[names...]', "the records' names; or more resource ids")
    .option('-s, --schema <name>', "the records' schema")
  withPayment(withVerify(withAnonymity(withDownload(buy))))
    .option('--no-ticket', 'pay with money, even if a ticket of yours covers the record')
    .option('--max-total <amount>', 'pay up to this much for all the records, without asking', single())
    .option('--search <words>', 'buy what these words find, with the options below')
  withConditions(buy)
    .option(...WHOLE_WORDS)
    .option('--limit <n>', 'buy at most so many of them (default: 50)', wholeNumber(1))
    .action(from(lazy, () => import('../commands/buy-several.ts'))('buy'))
  withPayment(withSignIn(onRecord('purchase', 'pay for a record')))
    .option(...FIELD)
    .addOption(unused(OUTPUT))
    .action(buying('purchase'))
  const claim = onRecord('claim', 'prove that you are one of its buyers, without telling which')
  withChain(withVerify(withAnonymity(claim)))
    .addOption(unused(FIELD))
    .addOption(unused(OUTPUT))
    .action(buying('claim'))
  withChain(withAnonymity(onRecord('settle', 'prove on chain that one of its buyers names an account')))
    .requiredOption('--account <address>', 'whom the purchase is to count for, for good', single())
    .option(
      '--sender-file <file>',
      'send it from the wallet whose key is in this file (default: print the call)',
    )
    .action(from(lazy, () => import('../commands/settle.ts'))('settle'))
  withDownload(onRecord('fetch', "download a record's content; never pays"))
    .option('--version <n>', 'an earlier version of the record', wholeNumber(1))
    .alias('decrypt')
    .action(buying('fetch'))
  consume
    .command('ls')
    .description('list your purchases and their state')
    .option('--refresh', 'ask the service what your wallet has paid for, as is done when the list is empty')
    .action(buying('ls'))
}
