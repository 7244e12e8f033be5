import type { Ability } from '@postern/capabilities/abilities'
import { once } from '@postern/capabilities/once'
import type { Handler } from './handler.ts'

interface Traits {
  /** Only for publishers whom the operator has admitted. */
  admission?: true
  /** A second run changes nothing, so an undelegated invocation leaves no mark against replay. */
  repeatable?: true
  readOnly?: true
  /** Only prepares an upload, so it needs a use to be left but takes none. */
  staging?: true
}

const ability = <Can extends Ability>(
  load: () => Promise<{ handle: Handler<Can> }>,
  traits: Traits = {},
) => ({
  ...traits,
  load: once(async () => (await load()).handle),
})

/** Handlers load on first use, so that a fetch waits for neither the verifier nor the chain client. */
export const abilities: { [Can in Ability]: ReturnType<typeof ability<Can>> } = {
  'schema/register': ability(() => import('./schema/register.ts'), { admission: true }),
  'publish/upload': ability(() => import('./publish/upload.ts'), { admission: true }),
  'publish/remove': ability(() => import('./publish/remove.ts')),
  'publish/blob/begin': ability(() => import('./publish/blob/begin.ts'), { admission: true, staging: true }),
  'publish/blob/finish': ability(() => import('./publish/blob/finish.ts'), {
    admission: true,
    staging: true,
  }),
  'consume/register': ability(() => import('./consume/register.ts'), { repeatable: true }),
  'consume/status': ability(() => import('./consume/status.ts'), { repeatable: true }),
  'consume/purchases': ability(() => import('./consume/purchases.ts'), { repeatable: true, readOnly: true }),
  'consume/claim': ability(() => import('./consume/claim.ts'), { repeatable: true }),
  'pass/offer': ability(() => import('./pass/offer.ts'), { admission: true }),
  'pass/withdraw': ability(() => import('./pass/withdraw.ts')),
  'pass/redeem': ability(() => import('./pass/redeem.ts'), { repeatable: true }),
  'content/fetch': ability(() => import('./content/fetch.ts'), { repeatable: true, readOnly: true }),
  'account/configure': ability(() => import('./account/configure.ts')),
  'account/sales': ability(() => import('./account/sales.ts'), { readOnly: true }),
  'account/openings': ability(() => import('./account/openings.ts'), { readOnly: true }),
  'ucan/revoke': ability(() => import('./ucan/revoke.ts'), { repeatable: true }),
  'ucan/revoke-all': ability(() => import('./ucan/revoke-all.ts')),
  'operator/admit': ability(() => import('./operator/admit.ts')),
  'operator/open': ability(() => import('./operator/open.ts')),
}
