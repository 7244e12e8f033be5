import {
  admitPublisher,
  configureAccount,
  listSales,
  openService,
  revoke,
  revokeAll,
} from './abilities/authority.ts'
import { claim, fetchContent, listPurchases, purchase, purchaseStatus } from './abilities/consume.ts'
import { listOpenings, offerPass, redeemTicket, withdrawPass } from './abilities/pass.ts'
import { beginBlobs, finishBlobs, registerSchema, remove, upload } from './abilities/publish.ts'
import type { Arguments, Result } from './capability.ts'

/** Every capability of the service, by its ability. */
export const capabilities = {
  'schema/register': registerSchema,
  'publish/upload': upload,
  'publish/remove': remove,
  'publish/blob/begin': beginBlobs,
  'publish/blob/finish': finishBlobs,
  'consume/register': purchase,
  'consume/status': purchaseStatus,
  'consume/purchases': listPurchases,
  'consume/claim': claim,
  'pass/offer': offerPass,
  'pass/withdraw': withdrawPass,
  'pass/redeem': redeemTicket,
  'content/fetch': fetchContent,
  'account/configure': configureAccount,
  'account/sales': listSales,
  'account/openings': listOpenings,
  'ucan/revoke': revoke,
  'ucan/revoke-all': revokeAll,
  'operator/admit': admitPublisher,
  'operator/open': openService,
} as const

export type Ability = keyof typeof capabilities
export type ArgumentsOf<Can extends Ability> = Arguments<(typeof capabilities)[Can]>
export type ResultOf<Can extends Ability> = Result<(typeof capabilities)[Can]>

/** An ability with its parsed arguments. */
export type Call = { [Can in Ability]: { can: Can; nb: ArgumentsOf<Can> } }[Ability]

export const isAbility = (can: string): can is Ability => Object.hasOwn(capabilities, can)
