import { poseidon2 } from 'poseidon-lite/poseidon2'

// Semaphore's lean Merkle tree: a node with no right sibling moves up unchanged. So the tree over the
// roots of full pages has the same root, and the same paths, as the tree over all the leaves.

/** Every proof is made at this depth, so that its depth says nothing about the member. */
export const TREE_DEPTH = 20
const PAGE_DEPTH = 10
export const PAGE_MEMBERS = 2 ** PAGE_DEPTH

/** The roots of the perfect subtrees that make up a tree, largest first: one for each set bit of its size. */
export type Frontier = bigint[]

/** The root of the tree that has this frontier. It must not be empty. */
const rootOf = (frontier: Frontier): bigint => frontier.reduceRight((right, left) => poseidon2([left, right]))

/** Adds `leaf` to a tree of `size` leaves. `pageRoot` is the root of the leaf's page so far. */
export function append(
  before: Frontier,
  size: number,
  leaf: bigint,
): { frontier: Frontier; root: bigint; pageRoot: bigint } {
  const frontier = [...before]
  let node = leaf
  let peak: Frontier | undefined
  let pageRoot = leaf
  for (let level = 0; level <= TREE_DEPTH; level++) {
    if (level === PAGE_DEPTH) pageRoot = node
    if ((size >> level) & 1) node = poseidon2([frontier.pop() as bigint, node])
    else peak ??= [...frontier, node]
  }
  return { frontier: peak as Frontier, root: node, pageRoot }
}

/** The root that a tree had at each of `sizes`, for about one hash a leaf. */
export function rootsAt(leaves: bigint[], sizes: Set<number>): Map<number, bigint> {
  const roots = new Map<number, bigint>()
  const frontier: Frontier = []
  for (const [index, leaf] of leaves.entries()) {
    let node = leaf
    for (let bits = index; bits & 1; bits >>= 1) node = poseidon2([frontier.pop() as bigint, node])
    frontier.push(node)
    if (sizes.has(index + 1)) roots.set(index + 1, rootOf(frontier))
  }
  return roots
}

/** A path as Semaphore's `generateProof` takes it. */
export interface MerklePath {
  root: bigint
  leaf: bigint
  index: number
  siblings: bigint[]
}

function climb(
  leaves: bigint[],
  position: number,
): { root: bigint; steps: { sibling: bigint; right: boolean }[] } {
  const steps = []
  let nodes = leaves
  for (let at = position; nodes.length > 1; at >>= 1) {
    const level = nodes
    const sibling = level[at ^ 1]
    if (sibling !== undefined) steps.push({ sibling, right: (at & 1) === 1 })
    nodes = Array.from({ length: Math.ceil(level.length / 2) }, (_, i) =>
      rootOf(level.slice(2 * i, 2 * i + 2)),
    )
  }
  return { root: nodes[0] as bigint, steps }
}

/**
 * The path of the member at `index`, from its own page's `members` and all the pages' roots. The page's
 * root is worked out from `members`, so the caller can hold `root` against the group's.
 */
export function pathOf(index: number, members: bigint[], pageRoots: bigint[]): MerklePath {
  const page = index >> PAGE_DEPTH
  const inPage = climb(members, index % PAGE_MEMBERS)
  const above = climb(pageRoots.with(page, inPage.root), page)
  const steps = [...inPage.steps, ...above.steps]
  return {
    root: above.root,
    leaf: members[index % PAGE_MEMBERS] as bigint,
    index: steps.reduce((bits, { right }, i) => bits | (Number(right) << i), 0),
    siblings: steps.map(({ sibling }) => sibling),
  }
}
