import { PosternError } from '@postern/capabilities/errors'
import type { AnswerOf } from '@postern/capabilities/reads'
import type { Hex } from '@postern/capabilities/scalars'
import { PAGE_MEMBERS, pathOf } from '@postern/capabilities/tree'
import { readContract } from 'viem/actions'
import type { Watched } from '../consume/progress.ts'
import { type Waits, waitOf } from '../consume/wait.ts'
import type { Session } from '../session.ts'
import { read } from '../transport/read.ts'
import { sleep } from '../transport/retry.ts'
import { onRegistry } from './contract.ts'

export const groupMismatch = (): PosternError =>
  new PosternError(
    'ChainMismatch',
    'The group that the service shows is not the one in the Registry, so nothing was proved. The service may be showing you a group of your own: run postern audit.',
  )

/** The RPC is asked only for the group, as anyone might ask, and never about a member. */
function awaitAnchor(session: Session, id: Hex, index: number, options: Watched & Waits) {
  const deadline = Date.now() + waitOf(options)
  return onRegistry(session, async (chain, registry) => {
    for (let pause = 200; ; pause = Math.min(1.3 * pause, 5000)) {
      const [size, root] = await readContract(chain, { ...registry, functionName: 'groupOf', args: [id] })
      if (size > index) return { size: Number(size), root }
      if (Date.now() >= deadline) {
        throw new PosternError(
          'NotAnchored',
          'The Registry does not show the purchase yet, so nothing was proved. Try again later, at no cost; if it stays so, run postern audit.',
          { resource: id },
        )
      }
      options.onProgress?.({ phase: 'anchoring' })
      await sleep(session, Math.min(pause, deadline - Date.now()))
    }
  })
}

const rootOf = (leaves: bigint[]) => pathOf(0, leaves, [0n]).root

/** A page as it was when the group had `size` members. */
async function pageOf(session: Session, id: Hex, page: number, size: number): Promise<bigint[]> {
  const length = Math.min(PAGE_MEMBERS, size - page * PAGE_MEMBERS)
  const { members } = await read(session, 'groupPage', { id, page })
  if (members.length < length) throw groupMismatch()
  return members.slice(0, length).map(BigInt)
}

/**
 * The group as the Registry has it, once that takes in the member at `index`. It may have grown since: the pages
 * before its last are full and never change, and the last is cut back to where it was.
 */
export async function anchoredGroup(
  session: Session,
  id: Hex,
  index: number,
  options: Watched & Waits,
): Promise<AnswerOf<'group'>> {
  const { size, root } = await awaitAnchor(session, id, index, options)
  const current = await read(session, 'group', { id })
  const page = Math.floor((size - 1) / PAGE_MEMBERS)
  if (current.size < size || current.pages.length <= page) throw groupMismatch()
  const pages = [...current.pages.slice(0, page).map(BigInt), rootOf(await pageOf(session, id, page, size))]
  if (rootOf(pages) !== root) throw groupMismatch()
  return { size, root: String(root), pages: pages.map(String) }
}

/** Refuses a root that someone else has proved against, unless the anchored group had it at that size. */
export async function requireAnchored(
  session: Session,
  id: Hex,
  { size, root }: { size: number; root: string },
  options: Watched & Waits,
): Promise<void> {
  const group = await anchoredGroup(session, id, size - 1, options)
  const page = Math.floor((size - 1) / PAGE_MEMBERS)
  const members = await pageOf(session, id, page, group.size)
  if (rootOf(members) !== BigInt(group.pages[page] ?? 0)) throw groupMismatch()
  const last = rootOf(members.slice(0, size - page * PAGE_MEMBERS))
  if (rootOf([...group.pages.slice(0, page).map(BigInt), last]) !== BigInt(root)) throw groupMismatch()
}
