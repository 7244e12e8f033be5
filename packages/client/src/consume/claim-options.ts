import { parse } from '@postern/capabilities/parse'
import { Count } from '@postern/capabilities/scalars'
import type { Watched } from './progress.ts'
import type { Waits } from './wait.ts'

export interface ClaimOptions extends Watched, Waits {
  /** Refuse, with `GroupTooSmall`, while the record, or the pass whose ticket is spent, has fewer buyers than this. */
  minAnonymity?: number
  /** Prove only against a root that the Registry shows, and wait for one if need be. It needs `rpcUrl`. */
  verify?: boolean
}

export const anonymityOf = ({ minAnonymity }: ClaimOptions): number =>
  parse(Count.optional(), minAnonymity, 'minAnonymity') ?? 0
