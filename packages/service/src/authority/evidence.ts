import { SIGNED_PAYOUT_BYTES, type SignedPayout } from '@postern/capabilities/answers'
import { encodeCar } from '@postern/capabilities/car'
import { findChains, withAncestors } from '@postern/capabilities/chains'
import { pastLimit } from '@postern/capabilities/decode'
import type { Demand } from '@postern/capabilities/grant'
import type { Identity } from './identity.ts'
import type { Request } from './request.ts'
import type { Token } from './token.ts'

/** An invocation with the delegations that allow it, for anyone to check. No other that came with it is shown. */
export async function evidenceOf(
  request: Request,
  invocation: Token,
  demand: Demand,
  identity: Identity,
): Promise<SignedPayout> {
  const time = Date.now()
  const links = identity.same(invocation.issuer, demand.with)
    ? []
    : withAncestors(findChains(request, invocation, demand, identity, Math.floor(time / 1000)))
  const blocks = [invocation, ...[...links].map(({ token }) => token)].flatMap(
    ({ cid }) => request.blocks.find((block) => block.cid.equals(cid)) ?? [],
  )
  const chunks: Uint8Array[] = []
  for await (const chunk of encodeCar(blocks)) chunks.push(chunk)
  const car = Buffer.concat(chunks)
  if (car.length > SIGNED_PAYOUT_BYTES)
    throw pastLimit('bytes a payout address with its proofs', SIGNED_PAYOUT_BYTES)
  return { car: car.toString('base64'), time }
}
