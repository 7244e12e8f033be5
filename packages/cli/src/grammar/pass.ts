import type { Command } from 'commander'
import { withChain, withPayment, withVerify } from './consume.ts'
import { from, type Lazy, single, wholeNumber, withPublisher, withSchema } from './parts.ts'

export function addPass(program: Command, lazy: Lazy): void {
  const offering = from(lazy, () => import('../commands/pass-offer.ts'))
  const holding = from(lazy, () => import('../commands/pass.ts'))
  const pass = program.command('pass').description('pay once for many records, and let nobody see which')

  withPublisher(withSchema(pass.command('offer')))
    .description('offer a pass for your records under a schema, or change its price')
    .argument('<name>')
    .requiredOption('-p, --price <amount>', 'what the pass costs')
    .option('--tickets <n>', 'how many records it opens (default: any number)', single(wholeNumber(1)))
    .option('--prefix <text>', 'cover only records whose names start with this', single())
    .option('--max-price <amount>', 'cover only records that cost no more than this', single())
    .option(
      '--until <when>',
      'when its tickets end: 30d, 2030-01-31 or 2030-01-31T18:00Z (default: never)',
      single(),
    )
    .action(offering('offer'))
  withPublisher(pass.command('withdraw'))
    .description('end the sale of a pass; tickets that were sold stay good')
    .argument('<name>')
    .action(offering('withdraw'))
  withPayment(pass.command('buy'))
    .description('pay for a pass; consume buy then spends its tickets')
    .argument('<owner>', "the publisher's DID; or, alone, the pass's id")
    .argument('[name]', "the pass's name")
    .option('--again', 'buy it once more, if you have used it up')
    .action(holding('buy'))
  pass
    .command('ls')
    .description("list the passes that you hold and offer, or a publisher's")
    .argument('[owner]', 'list what this publisher offers')
    .option('-s, --schema <name>', 'only passes for this schema')
    .action(holding('ls'))
  withChain(withVerify(pass.command('give')))
    .description('make one string that opens so many records, for an agent with no wallet')
    .argument(
      '[owner]',
      "the publisher's DID; or, alone, the pass's id (default: the one pass that you hold)",
    )
    .argument('[name]', "the pass's name")
    .requiredOption('--tickets <n>', 'how many', single(wholeNumber(1)))
    .option('--min-anonymity <n>', 'give only once the pass has this many holders', wholeNumber(1))
    .option('-o, --output <file>', 'the file to write it to (default: stdout)')
    .action(holding('give'))
  pass
    .command('add')
    .description('take in tickets that you were given')
    .argument('<tickets>', 'a file that holds the string, or - for stdin')
    .action(holding('add'))
}
