import type { Command } from 'commander'
import { from, type Lazy } from './parts.ts'

export function addIdentity(program: Command, lazy: Lazy): void {
  const identity = from(lazy, () => import('../commands/identity.ts'))
  program
    .command('init')
    .description('make the seed, and from it your DID and your wallet')
    .option('--restore', 'use a seed phrase that you have, from a hidden prompt or stdin')
    .option('-y, --yes', 'ask nothing')
    .action(from(lazy, () => import('../commands/init.ts'))('init'))
  program
    .command('whoami')
    .description('show your DID, your wallet and its USDC')
    .option('--offline', 'ask nobody for the balance')
    .action(identity('whoami'))
  program.command('seed').description('print the seed phrase, to back it up').action(identity('showSeed'))
  program
    .command('keygen')
    .description('make a key for an agent, to set as POSTERN_KEY')
    .action(identity('keygen'))
  program
    .command('pin')
    .description("show the service's pinned key, chain and token")
    .option('--renew', 'pin what the service has now, as after its operator has rotated the key')
    .option('-y, --yes', 'renew without asking')
    .action(from(lazy, () => import('../commands/pin.ts'))('pin'))
}
