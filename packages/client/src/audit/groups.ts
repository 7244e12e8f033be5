import type { Settlement } from '@postern/capabilities/manifest'
import { NO_HOOK } from '@postern/capabilities/registry'
import type { Hex } from '@postern/capabilities/scalars'
import { PAGE_MEMBERS, rootsAt } from '@postern/capabilities/tree'
import type { Session } from '../session.ts'
import { read } from '../transport/read.ts'
import type { GroupAnchor } from './anchors.ts'
import type { Findings } from './report.ts'

const inWords = ({ onChain, hook }: { onChain?: boolean; hook?: Hex }) =>
  !onChain
    ? 'off chain'
    : hook && hook !== NO_HOOK
      ? `with the hook ${hook.toLowerCase()}`
      : 'on chain with no hook'

/** Recomputes a group from its members, at each size that was ever anchored. Gives its size. */
export async function auditGroup(
  session: Session,
  findings: Findings,
  id: Hex,
  anchors: GroupAnchor[],
  listed: Settlement | undefined,
): Promise<number> {
  const differ = (message: string) => findings.differ('group', id, message)
  const [newest] = anchors
  const group = await read(session, 'group', { id })
  if (group.size === 0 && !newest) return 0
  findings.checked.groups++

  const members: bigint[] = []
  while (members.length < group.size && members.length % PAGE_MEMBERS === 0) {
    const page = await read(session, 'groupPage', { id, page: members.length / PAGE_MEMBERS })
    if (page.members.length === 0) break
    members.push(...page.members.slice(0, Math.min(PAGE_MEMBERS, group.size - members.length)).map(BigInt))
  }
  const roots = rootsAt(members, new Set([group.size, ...anchors.map(({ size }) => Number(size))]))
  if (group.size > 0 && roots.get(group.size) !== BigInt(group.root))
    differ(`Its members do not add up to the size and root that the service gives.`)
  if (new Set(members).size < members.length) differ('A member is in it twice.')
  for (const { size, root } of anchors.toReversed()) {
    if (size > members.length)
      differ(`It was anchored with ${size} members, and the service shows ${members.length}.`)
    else if (roots.get(Number(size)) !== root)
      differ(`Its first ${size} members are not those that were anchored.`)
  }
  if (group.size > (newest?.size ?? 0)) findings.unanchored++
  if (newest && listed && inWords(newest) !== inWords(listed))
    differ(`It is anchored ${inWords(newest)}, and was listed ${inWords(listed)}.`)
  return group.size
}
