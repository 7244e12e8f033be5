import { type Command, Option } from 'commander'
import { from, type Lazy, repeated, wholeNumber, withPublisher, withRpc } from './parts.ts'

export function addLocal(program: Command, lazy: Lazy): void {
  program
    .command('demo')
    .description('run a sale and a delegation on a local service, start to end')
    .action(from(lazy, () => import('../commands/demo.ts'))('demo'))

  const local = from(lazy, () => import('../commands/dev.ts'))
  const dev = program
    .command('dev')
    .description('run a service on this machine, with its own chain and storage')
    .option('--dir <folder>', 'where the local service keeps its data', '.postern-dev')
    .option('--port <n>', 'the port to listen on, or 0 for a free one', wholeNumber(0, 65535), 8787)
    .option('--sample', 'start with a made-up catalogue to browse')
    .action(local('dev'))
  dev
    .command('fund')
    .description('give an address USDC on the local chain')
    .argument('<address>')
    .argument('<units>', 'atomic units, or an amount such as 5usdc')
    .option('--gas', 'also let it hold 1 ETH, to send transactions of its own')
    .action(local('fund'))
}

const withServiceKey = (command: Command): Command =>
  command
    .option('--keys <file>', 'the file that `operator keys` wrote (default: POSTERN_SERVICE_KEY)')
    .addOption(
      new Option('--dir <folder>', 'act on the local service that runs on this folder').conflicts('keys'),
    )

export function addOperator(program: Command, lazy: Lazy): void {
  const operate = from(lazy, () => import('../commands/operator.ts'))
  const operator = program.command('operator').description('set a service up, and say who may publish')
  operator
    .command('keys')
    .description('make the keys of a new service, in the form that `sst secret load` reads')
    .option('-o, --output <file>', 'write them to a new file that only you can read')
    .action(operate('keys'))
  withServiceKey(operator.command('admit'))
    .description('let a publisher publish')
    .argument('<did>')
    .option('--undo', 'take the admission back')
    .action(operate('admit'))
  withServiceKey(operator.command('open'))
    .description('let anyone publish')
    .option('--undo', 'close the service to all but admitted publishers')
    .action(operate('open'))
  withRpc(operator.command('deploy-registry'))
    .description("deploy a Registry on the service's chain, for its relayer to anchor in")
    .requiredOption(
      '--deployer-file <file>',
      'send from the wallet whose private key or seed phrase is in this file',
    )
    .option('--keys <file>', 'the file that `operator keys` wrote (default: POSTERN_RELAYER_KEY)')
    .addOption(
      new Option('--writer <address>', "the relayer's address, in place of its key").conflicts('keys'),
    )
    .option('--owner <address>', 'who may replace the writer (default: the deployer)')
    .action(from(lazy, () => import('../commands/deploy-registry.ts'))('deployRegistry'))

  withPublisher(withRpc(program.command('audit')))
    .description('hold what the service shows against its Registry, and your groups against your payments')
    .option('--pay-to <address>', 'an address that you were paid to before (repeatable)', repeated)
    .option('--no-payments', 'read only what is public, and do not show the service your DID')
    .action(from(lazy, () => import('../commands/audit.ts'))('audit'))
  program
    .command('doctor')
    .description('check the service and your own setup, and say what to fix')
    .action(from(lazy, () => import('../commands/doctor.ts'))('doctor'))
}
