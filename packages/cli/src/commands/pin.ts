import { PosternError } from '@postern/capabilities/errors'
import { deepEqual } from '@postern/capabilities/parse'
import type { Pin } from '@postern/client'
import { readProfile, seeded, serviceOf } from '@postern/home/profile'
import { connectFrom, openSession } from '@postern/home/session'
import type { Cli } from '../cli.ts'
import { facts } from '../output/layout.ts'
import { confirm } from '../prompt.ts'

const describePin = ({ did, key, chainId, token, registry }: Pin) =>
  facts({
    did,
    key,
    chain: chainId,
    token: `${token.address} (${token.name}, version ${token.version})`,
    registry,
  })

export async function pin(cli: Cli, { renew, yes }: { renew?: boolean; yes?: boolean }): Promise<void> {
  const { home } = seeded(await readProfile(cli))
  const service = await serviceOf(cli, { home })
  let pinned = (await home.pin(service)) ?? (await openSession(cli)).client.pin
  const current = renew ? (await connectFrom(cli, { service })).pin : pinned
  if (!deepEqual(pinned, current)) {
    cli.note(`Pinned:\n${describePin(pinned)}\n\n${service} now has:\n${describePin(current)}\n`)
    if (!yes && !(await confirm(cli, 'Has the operator confirmed this change?', '--yes'))) {
      throw new PosternError('Cancelled', 'The old pin stays.')
    }
    await home.setPin(service, current, { renew: true })
    pinned = current
  }
  await cli.result({ service, ...pinned }, describePin(pinned))
}
