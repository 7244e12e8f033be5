import { type Command, Option } from 'commander'
import { from, type Lazy, repeated, withPaging, withPublisher, withSchema } from './parts.ts'

const ENCODING = [
  '--encoding <name>',
  "the file's encoding, such as windows-1252, if it is not Unicode",
] as const

const withTerms = (command: Command): Command =>
  command
    .option('-p, --price <amount>', 'atomic units, or an amount such as 0.25usdc; 0 is free')
    .option('--access <json>', 'the conditions under which a record opens, as JSON or a JSON file')
    .option('--public', 'go ahead although a record has nothing private, so that anyone may have it')

export function addAccount(program: Command, lazy: Lazy): void {
  const bodies = from(lazy, () => import('../commands/account.ts'))
  const account = withPublisher(program.command('account')).description('your payout address and your sales')
  account
    .command('configure')
    .description('set the address that sales are paid to')
    .requiredOption('--pay-to <address>', "an address on the service's chain")
    .action(bodies('configure'))
  withPaging(account.command('sales'))
    .description('list what sold, when, for how much, and in which transaction')
    .option('--csv', 'print CSV, for a spreadsheet')
    .action(bodies('sales'))
}

export function addSchema(program: Command, lazy: Lazy): void {
  const bodies = from(lazy, () => import('../commands/schema.ts'))
  const schema = program.command('schema').description('register and look up schemas')
  withPublisher(schema.command('register'))
    .description('register a definition under a name, for good')
    .argument('<name>')
    .argument('<file>', 'JSON that maps field names to {"@type": …}')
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

  withTerms(inSchema('upload', 'publish the records of a file, with their content'))
    .argument('<file>', 'JSON, JSON Lines, CSV or TSV')
    .option('--overwrite', 'let records that have changed get a new version')
    .option('--dry-run', 'show what would change, and change nothing')
    .option(...ENCODING)
    .addOption(
      new Option('--decimal <mark>', "the decimal mark of a table's numbers").choices(['point', 'comma']),
    )
    .option('--ignore-column <heading>', 'leave a column out (repeatable)', repeated)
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
