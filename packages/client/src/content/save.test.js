import { existsSync, mkdtempSync, promises, readdirSync, rmSync, statSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterEach, beforeEach, expect, test, vi } from 'vitest'
import { save } from './save.ts'

const MEGABYTE = 1024 * 1024
const options = { overwrite: true, resumeAs: 'the same bytes' }

const handle = await promises.open(new URL(import.meta.url))
const FileHandle = Object.getPrototypeOf(handle)
await handle.close()

let folder
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), 'postern-save-'))
})
afterEach(() => {
  vi.restoreAllMocks()
  rmSync(folder, { recursive: true })
})

const zeros = (megabytes) =>
  async function* () {
    for (let count = 0; count < megabytes; count++) yield new Uint8Array(MEGABYTE)
    yield new Uint8Array(1)
  }

test('every byte is synced before the file gets its name', async () => {
  const path = join(folder, 'film')
  const synced = []
  const { sync } = FileHandle
  vi.spyOn(FileHandle, 'sync').mockImplementation(async function () {
    const { size } = await this.stat()
    await sync.call(this)
    synced.push({ size, named: existsSync(path) })
  })
  await save(path, zeros(2), options)
  expect(synced).toEqual([{ size: 2 * MEGABYTE + 1, named: false }])
  expect(statSync(path).size).toBe(2 * MEGABYTE + 1)
})

test.each([
  ['the last sync', 'sync', 2],
  ['a sync on the way', 'datasync', 70],
  ['the last sync on the way', 'datasync', 40],
])('if %s fails, nothing is left to trust or to go on from', async (_, method, megabytes) => {
  const failure = Object.assign(new Error('i/o error'), { code: 'EIO', syscall: `f${method}` })
  vi.spyOn(FileHandle, method).mockRejectedValueOnce(failure)
  await expect(save(join(folder, 'film'), zeros(megabytes), options)).rejects.toMatchObject({
    name: 'InvalidFile',
  })
  expect(readdirSync(folder)).toEqual([])
})
