import { createHash } from 'node:crypto'
import { rm } from 'node:fs/promises'
import { homedir } from 'node:os'
import { join, resolve } from 'node:path'
import { ServiceInfo } from '@postern/capabilities/answers'
import { Count, Did, Hash } from '@postern/capabilities/scalars'
import type { Journal, PayoutStore, Pin, Purchase } from '@postern/client'
import * as z from 'zod'
import { readAllStored, readStored, writeStored } from './files.ts'
import type { Env } from './front.ts'

const Seed = z.object({ seed: z.string() })
const Config = z.object({ service: z.string() })
const StoredPin = z.object({
  pin: ServiceInfo.pick({ did: true, key: true, chainId: true, token: true, registry: true }),
})
const StoredPurchase = z.object({
  purchase: z.looseObject({
    resource: Hash,
    owner: Did,
    schema: z.string(),
    name: z.string(),
    state: z.enum(['unpaid', 'pending', 'paid', 'claimed']),
    time: Count,
  }),
})
const SeenPayout = z.object({
  format: Count.default(1),
  id: z.string(),
  time: Count,
  replaced: z.array(z.string()),
})
const StoredDelegation = z.object({
  cid: z.string(),
  delegation: z.string(),
  revoked: z.boolean().optional(),
})
export type StoredDelegation = z.infer<typeof StoredDelegation>

/** Delegations that this DID has `given` to others, or has `received`. */
export type Side = 'given' | 'received'

const digest = (text: string) => createHash('sha256').update(text).digest('hex').slice(0, 32)

/** An MCP client starts the command with no shell, so nothing else expands a tilde. */
export const expandTilde = (path: string): string => path.replace(/^~(?=$|[\\/])/, homedir)

/** POSTERN_HOME: the seed, and what is remembered beside it. Only the seed cannot be made again. */
export class Home {
  readonly folder: string

  constructor(env: Env) {
    this.folder = resolve(expandTilde(env.POSTERN_HOME || '~/.postern'))
  }

  get seedFile(): string {
    return join(this.folder, 'seed.json')
  }

  async seed(): Promise<string | undefined> {
    return (await readStored(this.seedFile, Seed))?.seed
  }

  /** Stores `seed` unless there is one already, and tells whether it did. */
  plantSeed(seed: string): Promise<boolean> {
    return writeStored(this.seedFile, { seed }, { keep: true })
  }

  async service(): Promise<string | undefined> {
    return (await readStored(join(this.folder, 'config.json'), Config))?.service
  }

  async setService(service: string): Promise<void> {
    await writeStored(join(this.folder, 'config.json'), { service })
  }

  async pin(service: string): Promise<Pin | undefined> {
    return (await readStored(this.#pinFile(service), StoredPin))?.pin
  }

  /** Only `renew` replaces a pin. Tells whether it was stored. */
  setPin(service: string, pin: Pin, { renew = false } = {}): Promise<boolean> {
    return writeStored(this.#pinFile(service), { service, pin }, { keep: !renew })
  }

  /** What is kept for one service goes by its DID and chain, so that it outlives a change of URL. */
  serviceFolder({ did, chainId }: Pin): string {
    return join(this.folder, 'services', digest(`${did} ${chainId}`))
  }

  /** `pinned` is asked only when the journal is used, by which time the service is known. */
  journal(pinned: () => Pin): Journal {
    const file = (resource: string) =>
      join(this.serviceFolder(pinned()), 'purchases', `${Hash.parse(resource)}.json`)
    return {
      get: async (resource) => (await readStored(file(resource), StoredPurchase))?.purchase,
      set: async (purchase) => void (await writeStored(file(purchase.resource), { purchase })),
    }
  }

  payouts(pinned: () => Pin): PayoutStore {
    const file = (publisher: string) =>
      join(this.serviceFolder(pinned()), 'payouts', `${digest(publisher)}.json`)
    return {
      get: (publisher) => readStored(file(publisher), SeenPayout),
      set: (publisher, seen) => writeStored(file(publisher), { publisher, ...seen }),
    }
  }

  /** Newest first. */
  async purchases(pin: Pin): Promise<Purchase[]> {
    const stored = await readAllStored(join(this.serviceFolder(pin), 'purchases'), StoredPurchase)
    return stored.map(({ purchase }) => purchase).sort((a, b) => b.time - a.time)
  }

  delegations(side: Side): Promise<StoredDelegation[]> {
    return readAllStored(join(this.folder, 'delegations', side), StoredDelegation)
  }

  async keepDelegation(side: Side, stored: StoredDelegation): Promise<void> {
    await writeStored(this.#delegationFile(side, stored.cid), stored)
  }

  forgetDelegation(side: Side, cid: string): Promise<void> {
    return rm(this.#delegationFile(side, cid), { force: true })
  }

  #delegationFile(side: Side, cid: string): string {
    return join(this.folder, 'delegations', side, `${digest(cid)}.json`)
  }

  #pinFile(service: string): string {
    return join(this.folder, 'pins', `${digest(service)}.json`)
  }
}
