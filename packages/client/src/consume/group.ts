import { PosternError } from '@postern/capabilities/errors'
import type { AnswerOf } from '@postern/capabilities/reads'
import type { Hex } from '@postern/capabilities/scalars'
import { type MerklePath, PAGE_MEMBERS, pathOf } from '@postern/capabilities/tree'
import type { Http } from '../transport/http.ts'
import { read } from '../transport/read.ts'

type Group = AnswerOf<'group'>

/** A commitment's place in a group, with the members of its page. */
interface Place {
  index: number
  members: string[]
}

const PAGES_AT_ONCE = 4

/**
 * Looks for a commitment by reading pages, so that the service is never told which one is sought.
 * With the right `hint` that takes one page.
 */
export async function findMember(
  http: Http,
  id: Hex,
  group: Group,
  commitment: string,
  hint?: number,
): Promise<Place | undefined> {
  async function lookIn(page: number): Promise<Place | undefined> {
    // Others may have joined since `group` was read.
    const members = (await read(http, 'groupPage', { id, page })).members.slice(
      0,
      group.size - page * PAGE_MEMBERS,
    )
    const at = members.indexOf(commitment)
    return at < 0 ? undefined : { index: page * PAGE_MEMBERS + at, members }
  }
  let place =
    hint !== undefined && hint < group.size ? await lookIn(Math.floor(hint / PAGE_MEMBERS)) : undefined
  const pages = [...group.pages.keys()]
  while (!place && pages.length > 0) {
    place = (await Promise.all(pages.splice(-PAGES_AT_ONCE).map(lookIn))).find(Boolean)
  }
  return place
}

/** The path from a member to the whole group's root. */
export function pathTo({ index, members }: Place, group: Group): MerklePath {
  const path = pathOf(index, members.map(BigInt), group.pages.map(BigInt))
  if (path.root === BigInt(group.root)) return path
  throw new PosternError(
    'InvalidResponse',
    "The group's members do not add up to its root. The purchase is safe; claim again, and tell the operator if it repeats.",
  )
}
