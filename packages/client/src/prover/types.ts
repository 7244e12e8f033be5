import type { MerklePath } from '@postern/capabilities/tree'

/** The circuit and its proving key. */
export interface Artifacts {
  wasm: Uint8Array
  zkey: Uint8Array
}

/** What a proof says, with the secret that makes it true. */
export interface Statement {
  secretScalar: bigint
  path: MerklePath
  message: bigint
  scope: bigint
  depth: number
}

/** A proof as Semaphore gives it. */
export interface Proof {
  merkleTreeDepth: number
  merkleTreeRoot: string
  nullifier: string
  message: string
  scope: string
  points: [string, string, string, string, string, string, string, string]
}

/** The worker answers every statement, in order. */
export type Answer = { proof: Proof } | { error: unknown }
