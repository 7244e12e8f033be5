import * as UCAN from '@ipld/dag-ucan'
import { configureAccount } from '@postern/capabilities/abilities/authority'
import type { ServiceInfo, SignedPayout } from '@postern/capabilities/answers'
import { findChains, type Ucan } from '@postern/capabilities/chains'
import { Budget, readCar } from '@postern/capabilities/decode'
import { limits } from '@postern/capabilities/limits'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { readUcan } from '@postern/capabilities/ucan'
import { Verifier } from '@ucanto/principal'
import { base64pad } from 'multiformats/bases/base64'
import { type Block, matchTheirCids } from '../blocks.ts'

/** A payout address that the publisher, or someone whom they allowed to, has signed. */
export interface Payout {
  payTo: Hex
  /** The signature. Unlike a CID, it stays the same however the invocation is encoded. */
  id: string
  /** When the service says that it took it, in Unix milliseconds. The invocation was good then. */
  time: number
}

/** The service takes an expiry that is a moment past the limit. */
const ROUNDING_SECONDS = 10

async function tokenOf({ cid, bytes }: Block, keyOf: (did: DID) => DID): Promise<Ucan & { id: string }> {
  const { att } = readUcan(new Budget().decode('A UCAN', bytes).value)
  const ucan = UCAN.decode(bytes)
  const issuer = ucan.issuer.did() as DID
  const verify = async () =>
    UCAN.verifySignature(ucan, Verifier.parse(keyOf(issuer) as `did:key:${string}`).withDID(issuer))
  const isSigned = await verify().catch(() => false)
  return {
    cid: cid as Ucan['cid'],
    id: base64pad.baseEncode(ucan.signature.raw),
    issuer,
    audience: ucan.audience.did() as DID,
    capabilities: att,
    expiration: ucan.expiration,
    notBefore: ucan.notBefore,
    proofs: ucan.proofs as Ucan['proofs'],
    isSigned: () => isSigned,
  }
}

/**
 * Authorises a kept `account/configure` as the service did when it came, so it does not matter that it has expired
 * since. Only revocations and counts of use are beyond a client. Gives nothing unless all is in order.
 */
export async function verifyPayout(
  service: Pick<ServiceInfo, 'did' | 'key'>,
  publisher: DID,
  { car, time }: SignedPayout,
): Promise<Payout | undefined> {
  // A did:key is its own key. Otherwise a service could give a publisher's DID as its name, and sign for them.
  const keyOf = (did: string) =>
    (did === service.did && !did.startsWith('did:key:') ? service.key : did) as DID
  const same = (a: string, b: string) => keyOf(a) === keyOf(b)
  try {
    const { roots, blocks } = readCar(base64pad.baseDecode(car))
    if (blocks.length > limits.proofsPerInvocation + 1 || !(await matchTheirCids(blocks))) return undefined
    const tokens = await Promise.all(blocks.map((block) => tokenOf(block, keyOf)))
    const invocation = tokens.find(({ cid }) => cid.equals(roots[0]))
    const [capability, second] = invocation?.capabilities ?? []
    if (!invocation?.isSigned() || !same(invocation.audience, service.did)) return undefined
    if (second || capability?.can !== 'account/configure' || capability.with !== publisher) return undefined

    const then = Math.floor(time / 1000)
    const ahead = invocation.expiration - then
    if (
      ahead < -limits.clockSkewSeconds - ROUNDING_SECONDS ||
      ahead > limits.invocationSeconds + ROUNDING_SECONDS
    )
      return undefined
    // One from the future would outrank every honest one until then.
    if (then > Date.now() / 1000 + limits.invocationSeconds) return undefined

    const nb = configureAccount.nb.parse(capability.nb)
    if (!same(invocation.issuer, publisher)) {
      const proofsOf = ({ proofs }: Ucan) =>
        tokens.filter(({ cid }) => proofs.some((proof) => cid.equals(proof)))
      const demand = { call: { can: 'account/configure', nb } as const, with: publisher, scope: {} }
      findChains({ proofsOf }, invocation, demand, { same }, then)
    }
    return nb.payTo && { payTo: nb.payTo, id: invocation.id, time }
  } catch {
    return undefined
  }
}
