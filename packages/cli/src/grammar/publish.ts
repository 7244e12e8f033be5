import { type Command, Option } from 'commander'
import {
  from,
  type Lazy,
  repeated,
  wholeNumber,
  withPaging,
  withPublisher,
  withRpc,
  withSchema,
} from './parts.ts'

const ENCODING = [
  '--encoding <name>',
  "the file's encoding, such as windows-1252, if it is not Unicode",
] as const

const PRICE = ['-p, --price <amount>', 'atomic units, or an amount such as 0.25usdc; 0 is free'] as const
const ACCESS = [
  '--access <json>',
  'the conditions under which a record opens, as JSON or a JSON file',
] as const

const withTerms = (command: Command): Command =>
  command
    .option(...PRICE)
    .option(...ACCESS)
    .option('--public', 'go ahead although a record has nothing private, so that anyone may have it')

const withSettlement = (command: Command): Command =>
  command
    .option('--on-chain', 'let buyers settle new records with the Registry; this never changes')
    .option('--hook <address>', 'the same, with a contract that is called at each settlement')

const withTable = (command: Command): Command =>
  command
    .option('--name-column <column>', "the column that holds the records' names")
    .option('--ignore-column <heading>', 'leave a column out (repeatable)', repeated)
    .option('--sheet <name>', 'the sheet of a workbook')
    .option(...ENCODING)
    .addOption(
      new Option('--decimal <mark>', "the decimal mark of a table's numbers").choices(['point', 'comma']),
    )

export function addSell(program: Command, lazy: Lazy): void {
  const sell = program
    .command('sell')
    .description('put a file, a folder or the rows of a table up for sale')
    .argument('<path>', 'a file or a folder')
    .requiredOption(...PRICE)
    .option('--private <column...>', "sell a table's rows: these columns are for sale, and the others public")
    .option('-s, --schema <name>', 'the schema, registered if need be (default: named after the path)')
    .option('--sample <lines>', 'make the first lines of each text file public', wholeNumber(1))
    .option('--reveal <column...>', 'make columns public that you have sold as private')
    .option(...ACCESS)
    .option('--replace', 'send all content again, in place of the stored copies')
    .option('--relist', 'put records that you have removed on sale again')
    .option('--dir <folder>', 'where to look for `postern dev`, if no service is set', '.postern-dev')
    .option('--dry-run', 'show what would be public and for sale, and publish nothing')
    .option('-y, --yes', 'do not ask')
  withPublisher(withSettlement(withTable(sell))).action(
    from(lazy, () => import('../commands/sell.ts'))('sell'),
  )
}

export function addAccount(program: Command, lazy: Lazy): void {
  const bodies = from(lazy, () => import('../commands/account.ts'))
  const account = withPublisher(program.command('account')).description('your payout address and your sales')
  account
    .command('configure')
    .description('set the address that sales are paid to, and whether x402 clients may buy')
    .option('--pay-to <address>', "an address on the service's chain")
    .option('--x402', 'sell to x402 clients, as is the default')
    .option('--no-x402', 'sell only to buyers whose fetches show no wallet')
    .action(bodies('configure'))
  withPaging(account.command('sales'))
    .description('list what sold, when, for how much, and in which transaction')
    .option('--csv', 'print CSV, for a spreadsheet')
    .action(bodies('sales'))
  account
    .command('openings')
    .description('list how often each record was opened by a ticket of a pass')
    .action(from(lazy, () => import('../commands/pass-offer.ts'))('openings'))
}

export function addSchema(program: Command, lazy: Lazy): void {
  const bodies = from(lazy, () => import('../commands/schema.ts'))
  const schema = program.command('schema').description('register and look up schemas')
  withRpc(withPublisher(schema.command('register')))
    .description('register a definition under a name, for good')
    .argument('<name>')
    .argument('<file>', 'JSON that maps field names to {"@type": …}')
    .addOption(
      new Option(
        '--agent',
        'mint an ERC-8004 identity to your wallet, and keep its id with the schema',
      ).conflicts('agentId'),
    )
    .option('--agent-id <id>', 'an agent id to keep with the schema')
    .option(...ENCODING)
    .action(bodies('register'))
  schema
    .command('get')
    .description('show a schema and its publishers')
    .argument('<name>')
    .action(bodies('get'))
  withPaging(schema.command('list')).description('list the schemas').action(bodies('list'))
}

export function addPublish(program: Command, lazy: Lazy): void {
  const bodies = from(lazy, () => import('../commands/publish.ts'))
  const publish = withPublisher(program.command('publish')).description(
    'put records up for sale, and manage them',
  )
  const inSchema = (name: string, description: string) =>
    withSchema(publish.command(name)).description(description)

  withSettlement(
    withTable(withTerms(inSchema('upload', 'publish the records of a file, with their content'))),
  )
    .argument('<file>', 'JSON, JSON Lines, CSV, TSV or an Excel workbook')
    .option('--overwrite', 'let records that have changed get a new version')
    .option('--replace', 'send unchanged content too, in place of a stored copy that is damaged')
    .option('--dry-run', 'show what would change, and change nothing')
    .option('--private <column...>', 'private fields whose cells hold the content itself, and no path')
    .option('--allow-outside', "let a path lead out of the file's folder")
    .action(from(lazy, () => import('../commands/upload.ts'))('upload'))
  withPaging(publish.command('list'))
    .description('list your records')
    .option('-s, --schema <name>', 'only those of this schema')
    .action(bodies('list'))
  inSchema('entry', 'show one of your records').argument('<name>').action(bodies('entry'))
  inSchema('remove', 'end the sale of records; their buyers keep access')
    .argument('<names...>')
    .action(bodies('remove'))
  withTerms(inSchema('price', 'change the price or conditions of records, with no new upload'))
    .argument('<names...>')
    .action(bodies('price'))
  withPaging(inSchema('history', "list a record's versions")).argument('<name>').action(bodies('history'))
  inSchema('export', "export a manifest as Fangorn's JSON, or as a CAR")
    .option('--car', 'give a CAR of every block, history included')
    .option('-o, --output <file>', 'where to write it (default: stdout)')
    .action(bodies('exportManifest'))
  inSchema('seal', 'encrypt a file that you will put in your own store')
    .argument('<name>', 'the record that it is for')
    .argument('<file>')
    .requiredOption('-f, --field <name>', 'the encrypted field that it is for')
    .requiredOption('-o, --output <file>', 'where to write the ciphertext')
    .action(bodies('seal'))
}
