import { isPosternError, PosternError } from '@postern/capabilities/errors'
import { createSeed, readSeed } from '@postern/client/seed'
import { serviceUrl } from '@postern/client/transport/http'
import { Home } from '@postern/home/home'
import { findService } from '@postern/home/profile'
import { connectFrom } from '@postern/home/session'
import type { Cli } from '../cli.ts'
import { facts } from '../output/layout.ts'
import { ask, readStdin } from '../prompt.ts'
import { identityOf } from './identity.ts'

export async function init(cli: Cli, options: { restore?: boolean; yes?: boolean }): Promise<void> {
  const home = new Home(cli.io.env)
  const mayAsk = cli.interactive && !options.yes
  let service = await findService(cli, { home })
  if (!service && mayAsk) {
    const answer = await ask(cli, "The service's URL (empty to set it later):")
    service = answer ? serviceUrl(answer) : undefined
  }

  const offered = options.restore ? readSeed(await readPhrase(cli)) : createSeed()
  const created = await home.plantSeed(offered)
  const seed = await home.seed()
  if (options.restore && seed !== offered) {
    throw new PosternError(
      'InvalidConfiguration',
      `${home.seedFile} holds another seed, and a seed is never overwritten. Set POSTERN_HOME to a new folder.`,
    )
  }
  if (!created) cli.note(`The seed in ${home.folder} is kept.`)
  else if (options.restore)
    cli.note('Restored. Buying a record that this seed has bought before costs nothing.')
  else if (mayAsk)
    cli.note(`Write these words down. They are the only way back to your wallet and purchases:\n\n${seed}\n`)
  else
    cli.note(
      `Made a seed in ${home.folder}. It is the only way back to your wallet and purchases. To back it up: postern seed`,
    )

  // POSTERN_SERVICE stands in for the saved service; it does not replace it.
  if (service && (cli.options.service || !(await home.service()))) await home.setService(service)
  if (service) await pinIfUp(cli, home, service)
  else cli.note('No service is set yet. Set one with: postern init --service <url>')
  const { did, address } = await identityOf({ home, seed })
  await cli.result(
    { did, address, service: service ?? null, home: home.folder, created },
    facts({ did, address: address ?? undefined, service }),
  )
}

const readPhrase = async (cli: Cli): Promise<string> =>
  cli.io.stdin.isTTY
    ? ask(cli, 'Seed phrase (not shown):', { hidden: true })
    : (await readStdin(cli)).toString()

async function pinIfUp(cli: Cli, home: Home, service: string): Promise<void> {
  try {
    const { pin } = await connectFrom(cli, { service, retries: 0, timeout: 10_000 })
    await home.setPin(service, pin)
  } catch (error) {
    if (!isPosternError(error) || error.name === 'Cancelled') throw error
    cli.note(`The service is not pinned yet; its first use will do that. ${error.message}`)
  }
}
