import { createHash } from 'node:crypto'
import { join } from 'node:path'
import { Did, Hash } from '@postern/capabilities/scalars'
import type { Pin } from '@postern/client'
import * as z from 'zod'
import { readAllStored, writeStored } from './files.ts'
import type { Home } from './home.ts'

/** What was revoked at one service: a delegation by its `cid`, or all that was given to an `audience`. */
const Revocation = z.object({
  service: z.object({ url: z.string(), did: Did, chainId: z.number() }),
  cid: z.string().optional(),
  audience: Did.optional(),
  /** The purchase whose shares were revoked, if it was not the seed's own DID that revoked. */
  resource: Hash.optional(),
  /** What a later delegation to the audience has to name. */
  id: z.string().optional(),
})
export type Revocation = z.infer<typeof Revocation>

const folderOf = (home: Home) => join(home.folder, 'delegations', 'revoked')

export const revocationsIn = async (home: Home | undefined): Promise<Revocation[]> =>
  home ? readAllStored(folderOf(home), Revocation) : []

/** A later revocation of the same thing at the same service takes the place of the earlier one. */
export async function keepRevocation(
  home: Home,
  url: string,
  { did, chainId }: Pin,
  what: Omit<Revocation, 'service'>,
): Promise<void> {
  const name = createHash('sha256')
    .update(`${did} ${chainId} ${what.cid ?? what.audience} ${what.resource}`)
    .digest('hex')
    .slice(0, 32)
  await writeStored(join(folderOf(home), `${name}.json`), { service: { url, did, chainId }, ...what })
}
