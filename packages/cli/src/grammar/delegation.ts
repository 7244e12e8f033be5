import type { Command } from 'commander'
import { from, type Lazy, repeated, single, wholeNumber, withPublisher } from './parts.ts'

export function addDelegation(program: Command, lazy: Lazy): void {
  const bodies = from(lazy, () => import('../commands/delegation.ts'))
  const delegation = program.command('delegation').description('hand rights to an agent, and take them back')
  withPublisher(delegation.command('create'))
    .description('give a DID some of your rights')
    .argument('<did>', 'who gets them')
    .option('--can <ability...>', 'such as publish/upload, publish/* or content/fetch')
    .option(
      '--purchase <record...>',
      'or the fetch of one purchase: a resource id, or owner and name with --schema',
    )
    .option('-s, --schema <name>', 'only this schema', single())
    .option('--prefix <text>', 'only names that start so', single())
    .option('--min-price <amount>', 'only prices from this, and nothing that opens without paying', single())
    .option('--max-price <amount>', 'only prices up to this', single())
    .option('--fields <name...>', 'only these fields may be fetched')
    .option('--stores <uri...>', 'the URI prefixes in your stores that it may point at')
    .option(
      '--uses <n>',
      'only so many invocations, counted across everyone downstream',
      single(wholeNumber(1)),
    )
    .option('--pin <argument=value>', 'fix an argument, as in overwrite=false (repeatable)', repeated)
    .option(
      '--expires <when>',
      'a span such as 12h or 30d, a date or time in ISO 8601, or never (default: 7d)',
      single(),
    )
    .option('--after <id...>', 'outlive a revoke --to that was run from another home folder')
    .option('-o, --output <file>', 'write it to a file (default: print it as one base64 string)')
    .action(from(lazy, () => import('../commands/delegate.ts'))('create'))
  delegation
    .command('add')
    .description('keep a delegation that was made for you')
    .argument('<file>', 'a file, a base64 string, or - for stdin')
    .action(bodies('add'))
  delegation.command('ls').description('list the delegations that you gave and got').action(bodies('ls'))
  delegation
    .command('revoke')
    .description('end a delegation, and all below it')
    .argument('[cid]', 'its CID; or, for one that was made elsewhere, its file')
    .option('--to <did>', 'or all that you have given to this DID so far, with no copy needed', single())
    .option(
      '--purchase <record...>',
      'with --to, the shares of this purchase: a resource id, or owner and name with --schema',
    )
    .option('-s, --schema <name>', "the purchase's schema", single())
    .action(bodies('revoke'))
  delegation
    .command('rm')
    .description('forget a delegation that you got')
    .argument('<cid>')
    .action(bodies('rm'))
}
