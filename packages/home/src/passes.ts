import { join } from 'node:path'
import type { PassStore, Pin } from '@postern/client'
import * as z from 'zod'
import { namesIn, readStored, writeStored } from './files.ts'
import type { Front } from './front.ts'
import type { Home } from './home.ts'
import type { Profile } from './profile.ts'

const Stored = z.object({ value: z.looseObject({}) })
const Key = z.string().regex(/^\w[\w.]*$/)

/** One file a fact. `pinned` is asked only when the store is used, by which time the service is known. */
export function passStoreIn(home: Home, pinned: () => Pin): PassStore {
  const folder = () => join(home.serviceFolder(pinned()), 'passes')
  const file = (key: string) => join(folder(), `${Key.parse(key)}.json`)
  return {
    keys: async () => (await namesIn(folder())).flatMap((name) => /^(.*)\.json$/.exec(name)?.[1] ?? []),
    get: async (key) => (await readStored(file(key), Stored))?.value,
    set: (key, value) => writeStored(file(key), { value }),
    add: (key, value) => writeStored(file(key), { value }, { keep: true }),
  }
}

/** The strings in POSTERN_TICKETS. */
export const ticketsInEnvironment = ({ io: { env } }: Front): string[] =>
  env.POSTERN_TICKETS?.split(',').filter((text) => text.trim()) ?? []

/** Whether someone has given tickets to whoever runs the command, for any service. */
export async function wasGivenTickets(front: Front, { home }: Profile): Promise<boolean> {
  if (ticketsInEnvironment(front).length > 0) return true
  if (!home) return false
  const services = join(home.folder, 'services')
  for (const service of (await namesIn(services)).filter((name) => /^[0-9a-f]+$/.test(name))) {
    if ((await namesIn(join(services, service, 'passes'))).some((name) => name.startsWith('gift.')))
      return true
  }
  return false
}
