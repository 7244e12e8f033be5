import { Group } from '@semaphore-protocol/group'
import { expect, test } from 'vitest'
import { membershipOf } from './proof.ts'
import { Facts, memoryPassStore } from './store.ts'

const pass = { pass: `0x${'ab'.repeat(32)}` }
const members = Array.from({ length: 2050 }, (_, i) => String(i + 1))
const whole = new Group(members)
const group = {
  size: members.length,
  root: String(whole.root),
  pages: JSON.parse(whole.export())[10].map(String),
}

test.each([
  [5, ['2', '0', '1']],
  [1030, ['2', '0', '1']],
  [2049, ['2']],
])('member %i reads the pages %j once, and then only the last', async (index, first) => {
  const read = []
  const fetch = async (url) => {
    const page = url.split('/').at(-1)
    if (page === 'group') return Response.json(group)
    read.push(page)
    return Response.json({ members: members.slice(page * 1024).slice(0, 1024) })
  }
  const passes = { facts: new Facts(memoryPassStore()) }
  const session = { url: 'http://127.0.0.1', fetch, timeout: 10_000, retries: 0, passes }
  const member = { index, round: { commitment: async () => members[index] } }
  for (const pages of [first, ['2']]) {
    read.length = 0
    expect((await membershipOf(session, pass, member)).path).toEqual(whole.generateMerkleProof(index))
    expect(read).toEqual(pages)
  }
})
