import type { Abortable } from '../session.ts'

export interface Progress {
  phase: 'checking' | 'paying' | 'pending' | 'anchoring' | 'proving' | 'claiming' | 'fetching'
  /** Why a pending purchase is not moving, if that is known; or that the address being paid is not signed. */
  note?: string
}

export interface Watched extends Abortable {
  onProgress?(progress: Progress): void
}
