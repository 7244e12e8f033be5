import { Group } from '@semaphore-protocol/group'
import { expect, test } from 'vitest'
import { findMember, pathTo } from './group.ts'

const id = `0x${'ab'.repeat(32)}`
const members = Array.from({ length: 1030 }, (_, i) => String(i + 1))
const [first, second] = [members.slice(0, 1024), members.slice(1024)]
const whole = new Group(members)
const pages = [JSON.parse(whole.export())[10][0], new Group(second).root].map(String)
const group = { size: members.length, root: String(whole.root), pages }

async function find(commitment, hint, served = [first, [...second, '9999']]) {
  const read = []
  const fetch = async (url) => {
    read.push(Number(url.split('/').at(-1)))
    return Response.json({ members: served[read.at(-1)] })
  }
  const http = { url: 'http://127.0.0.1', fetch, timeout: 10_000, retries: 0 }
  return { place: await findMember(http, id, group, commitment, hint), read }
}

test.each([1023, 1024, 1029])(
  "member %i gets Semaphore's own path from one page, though more have joined",
  async (index) => {
    const { place, read } = await find(members[index], index)
    expect(read).toEqual([index >> 10])
    expect(pathTo(place, group)).toEqual(whole.generateMerkleProof(index))
  },
)

test('with no hint or a wrong one, the pages are searched', async () => {
  expect((await find('7')).place.index).toBe(6)
  expect((await find('1026', 3)).place.index).toBe(1025)
  expect((await find('9999')).place).toBeUndefined()
})

test('a page that does not add up to the root is refused', async () => {
  const { place } = await find('1026', 1025, [first, second.with(0, '5')])
  expect(() => pathTo(place, group)).toThrow(/do not add up/)
})
