import { Address, Did } from '@postern/capabilities/scalars'
import * as z from 'zod'
import type { Condition } from './condition.ts'

const Parameters = z
  .strictObject({ type: z.string(), addresses: z.array(Address).default([]), dids: z.array(Did).default([]) })
  .refine(({ addresses, dids }) => addresses.length + dids.length > 0, 'must list "addresses" or "dids"')

/** Named wallets, or named keys that hold or sign the fetch. The list is as public as the rest of the record. */
export const allowlist: Condition<z.output<typeof Parameters>> = {
  type: 'allowlist',
  wallet: true,
  parse: (condition) => Parameters.parse(condition),
  needs: ({ addresses, dids }) =>
    `${[addresses.length > 0 && 'a signed-in wallet', dids.length > 0 && 'a key'].filter(Boolean).join(' or ')} on the publisher's list`,
  isMet: ({ addresses, dids }, { holder, issuer, wallet }) =>
    dids.includes(holder) || dids.includes(issuer) || (wallet !== undefined && addresses.includes(wallet)),
  details: async ({ addresses }) => ({ wallet: addresses.length > 0 }),
}
