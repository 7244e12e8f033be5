import assert from 'node:assert/strict'
import { findMember, pathTo } from '@postern/client/consume/group'
import { read } from '@postern/client/transport/read'
import { Group } from '@semaphore-protocol/group'
import { beside, faster, figure, under } from '../support/figures.js'
import { memberAt, stackWithGroup } from '../support/groups.js'
import { interleaved, median, timed } from '../support/sampling.js'

export const title = "a buyer's Merkle path in a group of 100,000"

const SIZE = 100_000
const PATHS_PER_ROUND = 5

export async function measure(keep) {
  const { url, seeded } = await stackWithGroup(keep, SIZE)
  const members = Array.from({ length: SIZE }, (_, index) => memberAt(index))
  const paths = new Map()
  let bytes = 0
  let mostBytes = 0
  let theirs

  async function countingFetch(...request) {
    const response = await fetch(...request)
    bytes += Number(response.headers.get('content-length'))
    return response
  }
  const http = { url, fetch: countingFetch, timeout: 30_000, retries: 0 }

  /** Each path is in another full page, which the service has not read before. */
  async function nextPath() {
    const index = 1031 * (paths.size + 1)
    bytes = 0
    const { result, ms } = await timed(async () => {
      const group = await read(http, 'group', { id: seeded.resource })
      return pathTo(await findMember(http, seeded.resource, group, String(members[index]), index), group)
    })
    paths.set(index, result)
    mostBytes = Math.max(mostBytes, bytes)
    return ms
  }

  const { ours, semaphore } = await interleaved(
    { rounds: 3 },
    {
      async ours() {
        const times = []
        while (times.length < PATHS_PER_ROUND) times.push(await nextPath())
        return median(times)
      },
      semaphore: async () => (await timed(() => (theirs = new Group(members)))).ms,
    },
  )
  for (const [index, path] of paths) assert.deepEqual(path, theirs.generateMerkleProof(index))
  assert(mostBytes > 0)

  return [
    faster(50, beside('reading and hashing', ours, 'ms', ["Semaphore's new Group", semaphore])),
    under(100, figure('read', mostBytes / 1000, 'KB')),
  ]
}
