import { type Block, Budget, isLink, readCar } from '@postern/capabilities/decode'
import { isPosternError, PosternError } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import { isMap } from '@postern/capabilities/scalars'
import { readUcan } from '@postern/capabilities/ucan'
import { CAR, Delegation as Delegations, UCAN } from '@ucanto/core'
import type { Delegation } from '@ucanto/interface'
import { Verifier } from '@ucanto/principal/ed25519'
import { base64 } from 'multiformats/bases/base64'
import { CID } from 'multiformats/cid'
import { identity } from 'multiformats/hashes/identity'
import { matchTheirCids } from '../blocks.ts'
import { linksOf } from './chain.ts'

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
    const { roots, blocks } = readCar(carIn(input))
    if (!(await matchTheirCids(blocks))) throw invalid('has a block that does not match its CID')
    const delegation = viewOf(roots[0] ?? blocks.at(-1)?.cid, blocks)
    for (const link of linksOf(delegation)) await checkSignature(link)
    return delegation
  } catch (error) {
    if (isPosternError(error, 'InvalidDelegation')) throw error
    throw isPosternError(error, 'LimitExceeded')
      ? invalid('holds more than a request may carry')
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

/**
 * The delegation at `top`, which is an archive's root or the delegation itself. ucanto reads a block without
 * bounds, and walks proofs as a tree, so that a few shared ones take for ever. This walk goes first, and is bounded.
 */
function viewOf(top: CID | undefined, all: Block[]): Delegation {
  const blocks = new Map(all.map((block) => [`${block.cid}`, block]))
  const budget = new Budget()
  const values = new Map<Block, unknown>()
  function decode(cid: CID | undefined): unknown {
    const block = blocks.get(`${cid}`)
    if (block && !values.has(block)) values.set(block, budget.decode('A block', block.bytes).value)
    return block && values.get(block)
  }

  let visits = limits.proofsPerInvocation * limits.linksPerChain
  function visit(cid: CID | undefined): void {
    if (visits-- === 0) throw invalid('has more proofs than a request may carry')
    for (const proof of readUcan(decode(cid)).prf ?? []) if (blocks.has(`${proof}`)) visit(proof)
  }
  const archive = decode(top)
  const root = isMap(archive) && isLink(archive['ucan@0.9.1']) ? archive['ucan@0.9.1'] : top
  visit(root)
  return Delegations.view({ root, blocks } as Parameters<typeof Delegations.view>[0]) as Delegation
}

async function checkSignature({ issuer, data }: Delegation): Promise<void> {
  if (!issuer.did().startsWith('did:key:z6Mk')) return
  if (!(await UCAN.verifySignature(data, Verifier.parse(issuer.did()))))
    throw invalid('is not signed by its issuer')
}
