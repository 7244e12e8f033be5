import type { Command } from 'commander'
import { from, type Lazy, repeated, wholeNumber } from './parts.ts'

export function addMcp(program: Command, lazy: Lazy): void {
  program
    .command('mcp')
    .description('serve an AI agent over stdio, with the Model Context Protocol')
    .option(
      '--budget <amount>',
      'the most that agents may spend in all, earlier runs included (default: nothing)',
    )
    .option('--max-price <amount>', 'the most that one record may cost')
    .option('--allow-schema <name>', 'find, buy and fetch only under this schema (repeatable)', repeated)
    .option('--allow-publisher <did>', 'find, buy and fetch only from this publisher (repeatable)', repeated)
    .option('--downloads <folder>', 'the one folder to save content in (default: none is saved)')
    .option('--publish-from <folder>', 'the one folder to publish files from (default: none)')
    .option('--publisher <did>', 'whom to publish for, if your delegations are from several')
    .option(
      '--min-anonymity <n>',
      'claim a purchase only once the record has this many buyers',
      wholeNumber(1),
    )
    .option('--wait <seconds>', 'how long one call waits for a payment', wholeNumber(0, 86_400), 30)
    .action(from(lazy, () => import('@postern/mcp/serve'))('serve'))
}
