import type { Pass } from '@postern/capabilities/answers'
import type { HeldPass } from '@postern/client'
import { findKept } from '../account/kept.ts'

/** What this browser holds of some passes. The SDK loads only if it has had to do with one of them. */
export async function heldOf(passes: Pass[]): Promise<HeldPass[]> {
  const keys = (await (await findKept())?.passes.keys()) ?? []
  const ids = passes.map(({ pass }) => pass).filter((id) => keys.includes(`pass.${id}`))
  if (ids.length === 0) return []
  const session = await (await import('../account/session.ts')).openSession()
  return ((await session?.client.passes.held()) ?? []).filter(({ pass }) => ids.includes(pass.pass))
}
