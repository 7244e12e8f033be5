import type { Access } from '@postern/capabilities/access'
import type { DID, Hex } from '@postern/capabilities/scalars'

/** What a condition may look at. */
export interface Circumstances {
  holder: DID
  /** Who signed the fetch: the holder, or someone under its delegation. */
  issuer: DID
  /** The wallet that signed in for the holder, if one did. */
  wallet: Hex | undefined
  /** Whether the holder has claimed a purchase of the record, or its price is 0. */
  paid: boolean
  /** Unix seconds. */
  now: number
  call: ContractCall
}

/** Calls a view function at the newest block. A revert gives `undefined`; an RPC outage throws. */
export type ContractCall = (contract: Hex, data: Hex) => Promise<Hex | undefined>

/** One kind of access condition. An operator who embeds the service can add more. */
export interface Condition<Parameters = unknown> {
  type: string
  /** Whether it looks at the wallet. A client shows one only where it does. */
  wallet: boolean
  /** Checks a condition as a publisher wrote it. What it throws is shown to them. */
  parse(condition: Access): Parameters
  /** What it takes to meet the condition, completing "Needs …". */
  needs(parameters: Parameters, record: { price: string }): string
  isMet(parameters: Parameters, circumstances: Circumstances): boolean | Promise<boolean>
  /** More facts for the public record, such as a contract's own account of itself. Kept for a minute. */
  details?(parameters: Parameters, call: ContractCall): Promise<Record<string, unknown>>
}
