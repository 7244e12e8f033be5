import { encodeAbiParameters, keccak256, toHex } from 'viem/utils'
import type { DID, Hex } from './scalars.ts'

/** The id of a publisher's pass. */
export const passId = ({ owner, name }: { owner: string; name: string }): Hex =>
  keccak256(
    encodeAbiParameters(
      [{ type: 'string' }, { type: 'string' }, { type: 'string' }],
      ['postern/pass/1', owner, name.normalize('NFC')],
    ),
  )

/** The Semaphore scope of one ticket number. Each member of the pass's group has one nullifier under it. */
export const ticketScope = (pass: Hex, ticket: bigint): bigint =>
  BigInt(
    keccak256(
      encodeAbiParameters(
        [{ type: 'string' }, { type: 'bytes32' }, { type: 'uint256' }],
        ['postern/ticket/1', pass, ticket],
      ),
    ),
  )

// The list of a pass's spent tickets is public, so that nobody has to ask about their own. Its entries mean
// something only to whoever knows a ticket's nullifier: otherwise a pass with few holders would tell the world
// what they read.

const derive = (nullifier: string, purpose: string): Hex =>
  keccak256(
    encodeAbiParameters(
      [{ type: 'string' }, { type: 'uint256' }, { type: 'string' }],
      ['postern/spent/1', BigInt(nullifier), purpose],
    ),
  )

/** What a spent ticket is listed under: 16 bytes. */
export const spentId = (nullifier: string): Hex => derive(nullifier, 'id').slice(0, 34) as Hex

/** Hides the record that a ticket opened. Doing it again shows the record. */
export const maskResource = (nullifier: string, resource: Hex): Hex =>
  toHex(BigInt(derive(nullifier, 'resource')) ^ BigInt(resource), { size: 32 })

/** Tells whether a ticket opened its record for this holder: 8 bytes. */
export const holderMark = (nullifier: string, holder: DID): Hex =>
  derive(nullifier, holder).slice(0, 18) as Hex
