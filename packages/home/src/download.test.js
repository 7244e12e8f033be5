import { homedir, tmpdir } from 'node:os'
import { join } from 'node:path'
import { expect, test } from 'vitest'
import { expectedContent, requireRoom } from './download.ts'
import { Home } from './home.ts'

test('content that the disk cannot take is known from the catalogue', async () => {
  const fields = { title: 'x', film: { '@type': 'handle', contentType: 'video/mp4' } }
  const expected = expectedContent({ fields, sizes: { film: { min: 1e18, max: 3e18 } } }, undefined)
  expect(expected).toEqual({ contentType: 'video/mp4', minBytes: 1e18 })
  await expect(requireRoom(tmpdir(), expected.minBytes)).rejects.toThrow(/has room for .* Nothing was paid/)
  await requireRoom(tmpdir(), 1)
})

test('a tilde in POSTERN_HOME is the home directory', () => {
  expect(new Home({ POSTERN_HOME: '~/agent' }).folder).toBe(join(homedir(), 'agent'))
})
