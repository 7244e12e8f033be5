import { stat } from 'node:fs/promises'
import { isPosternError, PosternError } from '@postern/capabilities/errors'
import type { Client } from '@postern/client'
import { readDelegation } from '@postern/client/delegation/codec'
import { describeDelegation } from '@postern/client/delegation/describe'
import { checkPin } from '@postern/client/pin'
import { named } from '@postern/home/failure'
import { heldProofs, type Profile, readProfile, serviceOf } from '@postern/home/profile'
import { connectFrom } from '@postern/home/session'
import type { Cli } from '../cli.ts'
import { adviceFor } from '../output/failure.ts'
import { count, table } from '../output/layout.ts'
import { identityOf } from './identity.ts'

const wrong = (message: string) => new PosternError('InvalidConfiguration', message)

/** Gathers findings. A check gives what it found or throws what to fix, and the others run either way. */
class Findings {
  readonly checks: { name: string; ok: boolean; detail: string }[] = []

  async check(name: string, examine: () => Promise<string>): Promise<void> {
    try {
      this.checks.push({ name, ok: true, detail: await examine() })
    } catch (error) {
      const failure = named(error)
      if (failure.name === 'Cancelled') throw failure
      this.checks.push({ name, ok: false, detail: [failure.message, ...adviceFor(failure)].join(' ') })
    }
  }
}

export async function doctor(cli: Cli): Promise<number> {
  const findings = new Findings()
  let profile: Profile = {}
  let did: string | undefined
  await findings.check('you', async () => {
    profile = await readProfile(cli)
    if (!profile.seed && !profile.key) return 'No seed yet. To publish or buy, make one with: postern init'
    did = (await identityOf(profile)).did
    await checkSeedFile(profile)
    return did
  })
  await findings.check('delegations', () => checkDelegations(cli, profile, did))

  let client: Client | undefined
  let service = ''
  await findings.check('service', async () => {
    service = await serviceOf(cli, profile)
    // With a throwaway key and no pin, so that a fault on this side does not hide the state of the service.
    client = await connectFrom(cli, { service, retries: 1, timeout: 20_000 })
    return `${service} is ${client.info.did}, on chain ${client.info.chainId}`
  })
  if (client) await checkService(findings, client, service, profile)

  const { checks } = findings
  const ok = checks.every((check) => check.ok)
  const rows = checks.map(({ name, ok, detail }) => [name, ok ? 'ok' : 'FIX', detail])
  await cli.result({ ok, checks }, table(['CHECK', 'STATE', 'DETAIL'], rows))
  return ok ? 0 : 1
}

async function checkSeedFile({ home }: Profile): Promise<void> {
  if (!home || process.platform === 'win32') return
  const { mode } = await stat(home.seedFile)
  if (mode & 0o077) throw wrong(`Other users can read the seed. Run: chmod 600 ${home.seedFile}`)
}

async function checkDelegations(cli: Cli, profile: Profile, did: string | undefined): Promise<string> {
  const proofs = await heldProofs(cli, profile)
  for (const proof of proofs) {
    const { cid, audience, expired } = describeDelegation(await readDelegation(proof))
    if (audience !== did)
      throw wrong(`${cid} was issued to another key, ${audience}. Ask for one to your DID.`)
    if (expired) throw wrong(`${cid} has expired. Ask for a new one, and drop this one.`)
  }
  return `${count(proofs.length, 'delegation')} held`
}

async function checkService(
  findings: Findings,
  client: Client,
  service: string,
  { home }: Profile,
): Promise<void> {
  await findings.check('pin', async () => {
    const pin = await home?.pin(service)
    if (pin) checkPin(client.info, pin)
    return pin ? 'Its key, chain and token are the pinned ones' : 'Not pinned'
  })
  await findings.check('receipts', async () => {
    // No record has this id. Even the refusal is signed, and is given only to an invocation that is on time.
    await client
      .invoke('consume/status', { resource: `0x${'0'.repeat(64)}`, commitment: '1' })
      .catch((error) => {
        if (!isPosternError(error, 'ResourceNotFound')) throw error
      })
    return `Signed by ${client.info.key}, and the clocks agree`
  })
  await findings.check('health', async () => {
    const { checks } = await client.health()
    findings.checks.push(...checks)
    return `The service ran ${count(checks.length, 'check')} of its own`
  })
}
