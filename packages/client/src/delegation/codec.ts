import { PosternError } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import { CAR, CBOR, Delegation as Delegations, isLink, UCAN } from '@ucanto/core'
import type { Delegation, UCANLink } from '@ucanto/interface'
import { Verifier } from '@ucanto/principal/ed25519'
import { base64 } from 'multiformats/bases/base64'
import { CID } from 'multiformats/cid'
import { identity } from 'multiformats/hashes/identity'
import { matchTheirCids } from '../blocks.ts'
import { linksOf, proofsOf } from './chain.ts'

/** A delegation with its proofs as a CAR archive, for a file. */
export async function archiveDelegation(delegation: Delegation): Promise<Uint8Array> {
  const { ok, error } = await delegation.archive()
  if (error) throw error
  return ok
}

/** A delegation with its proofs as one base64 string, in the form of Storacha's `--base64`. */
export const formatDelegation = async (delegation: Delegation): Promise<string> =>
  CID.createV1(CAR.code, identity.digest(await archiveDelegation(delegation))).toString(base64)

const invalid = (cause: string) =>
  new PosternError('InvalidDelegation', `The delegation ${cause}. Ask its issuer for a whole copy.`)

/**
 * Reads a delegation from a file's bytes or a string: an archive or a plain CAR, as it is, in base64, or
 * inside an identity CID. Its blocks and Ed25519 signatures are checked; what it allows is the service's to say.
 */
export async function readDelegation(input: Uint8Array | string): Promise<Delegation> {
  if (input?.length > limits.requestBytes) throw invalid('is larger than a request may be')
  try {
    const { roots, blocks } = CAR.decode(carIn(input))
    if (!(await matchTheirCids(blocks.values()))) throw invalid('has a block that does not match its CID')
    // An archive's root points at the delegation. A plain CAR has it as its root, or else as its last block.
    const top = roots[0] ?? [...blocks.values()].at(-1)
    const delegation = Delegations.view({ root: (archived(top?.bytes) ?? top?.cid) as UCANLink, blocks })
    checkSize(delegation)
    for (const link of linksOf(delegation)) await checkSignature(link)
    return delegation
  } catch (error) {
    throw error instanceof PosternError
      ? error
      : invalid('is cut short, or is not a UCAN in a CAR or in base64')
  }
}

function carIn(input: Uint8Array | string): Uint8Array {
  const utf16 = typeof input !== 'string' && input[0] === 0xff && input[1] === 0xfe
  const text = typeof input === 'string' ? input : new TextDecoder(utf16 ? 'utf-16le' : 'utf-8').decode(input)
  const compact = text.replace(/\s/g, '').replaceAll('-', '+').replaceAll('_', '/')
  if (typeof input !== 'string' && !/^[A-Za-z0-9+/=]+$/.test(compact)) return input
  // A multibase prefix: no CAR of one root or none starts with these letters in plain base64.
  if (!/^[mu]/.test(compact)) return base64.baseDecode(compact)
  const bytes = base64.baseDecode(compact.slice(1))
  return bytes[0] === 1 ? CID.decode(bytes).multihash.digest : bytes
}

function archived(bytes: Uint8Array | undefined): unknown {
  try {
    const link = (CBOR.decode(bytes as Uint8Array) as Record<string, unknown>)['ucan@0.9.1']
    return isLink(link) ? link : undefined
  } catch {
    // A UCAN in JWT form is not CBOR.
    return undefined
  }
}

/** ucanto walks proofs as a tree, so a few blocks that share proofs could take for ever. This walk is bounded. */
function checkSize(delegation: Delegation): void {
  let visits = limits.proofsPerInvocation * limits.linksPerChain
  const visit = (link: Delegation) => {
    if (visits-- === 0) throw invalid('has more proofs than a request may carry')
    for (const proof of proofsOf(link)) visit(proof)
  }
  visit(delegation)
}

async function checkSignature({ issuer, data }: Delegation): Promise<void> {
  if (!issuer.did().startsWith('did:key:z6Mk')) return
  if (!(await UCAN.verifySignature(data, Verifier.parse(issuer.did()))))
    throw invalid('is not signed by its issuer')
}
