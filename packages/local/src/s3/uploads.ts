import { createHash } from 'node:crypto'
import { createReadStream, createWriteStream } from 'node:fs'
import { readdir, readFile, rename, rm, stat, writeFile } from 'node:fs/promises'
import { join } from 'node:path'
import { pipeline } from 'node:stream/promises'
import type { Context, Store } from '@20minutes/s3rver'
import S3Error from '@20minutes/s3rver/lib/models/error.js'
import { withDraft, withLock } from './files.ts'
import { place } from './objects.ts'

const SMALLEST_PART = 5 * 1024 * 1024

const PARTS_PER_PAGE = 1000

const textOf = (path: string) => readFile(path, 'utf8').catch(() => undefined)

/** Runs `task` on the folder of the request's upload, which cannot end meanwhile. */
async function withUpload<T>(store: Store, { params, query }: Context, task: (folder: string) => Promise<T>) {
  const id = /^[0-9a-f]{32}$/.exec(String(query.uploadId))?.[0] ?? 'none'
  const folder = join(store.getResourcePath(params.bucket, undefined, 'uploads'), id)
  return withLock(folder, async () => {
    if ((await textOf(join(folder, 'key'))) !== params.key)
      throw new S3Error('NoSuchUpload', 'The upload does not exist, or was completed or aborted.')
    return task(folder)
  })
}

/** Checks the listed parts against the uploaded ones, and gives their total size. */
async function checkParts(folder: string, parts: { number: number; etag: string }[]): Promise<number> {
  let total = 0
  for (const [i, { number, etag }] of parts.entries()) {
    if (number <= (parts[i - 1]?.number ?? 0))
      throw new S3Error('InvalidPartOrder', 'The parts are not in ascending order.')
    if ((await textOf(join(folder, `${number}.md5`))) !== etag)
      throw new S3Error('InvalidPart', 'A part was not uploaded, or has another ETag.')
    const { size } = await stat(join(folder, String(number)))
    if (size < SMALLEST_PART && i < parts.length - 1)
      throw new S3Error('EntityTooSmall', 'A part other than the last is smaller than 5 MiB.')
    total += size
  }
  return total
}

export const abortUpload = (store: Store, context: Context): Promise<void> =>
  withUpload(store, context, (folder) => rm(folder, { recursive: true }))

/** One page of the upload's parts, as S3's XML. */
export const listParts = (store: Store, context: Context): Promise<string> =>
  withUpload(store, context, async (folder) => {
    const numbers = (await readdir(folder))
      .map((name) => Number(/^(\d+)\.md5$/.exec(name)?.[1]))
      .filter((number) => number > Number(context.query['part-number-marker'] ?? 0))
      .sort((a, b) => a - b)
    let xml = `<IsTruncated>${numbers.length > PARTS_PER_PAGE}</IsTruncated>`
    if (numbers.length > PARTS_PER_PAGE)
      xml += `<NextPartNumberMarker>${numbers[PARTS_PER_PAGE - 1]}</NextPartNumberMarker>`
    for (const number of numbers.slice(0, PARTS_PER_PAGE)) {
      const etag = await textOf(join(folder, `${number}.md5`))
      xml += `<Part><PartNumber>${number}</PartNumber><ETag>"${etag}"</ETag></Part>`
    }
    return `<ListPartsResult>${xml}</ListPartsResult>`
  })

/** Multipart uploads as S3 treats them: once one is completed or aborted, no URL of it works any more. */
export const uploads = (store: Store, context: Context): Pick<Store, 'putPart' | 'putObjectMultipart'> => ({
  putPart: (_bucket, _id, partNumber, content) =>
    withDraft(store, async (draft) => {
      const number = Number(partNumber)
      if (!Number.isInteger(number) || number < 1 || number > 10_000)
        throw new S3Error('InvalidArgument', 'A part number is from 1 to 10,000.')
      const [size, md5] = await store.putContent(draft, content)
      const expected = context.headers['content-md5']
      if (expected !== undefined && expected !== Buffer.from(md5, 'hex').toString('base64'))
        throw new S3Error('BadDigest', 'The part does not match its Content-MD5.')
      await withUpload(store, context, async (folder) => {
        await rename(draft, join(folder, String(number)))
        await writeFile(join(folder, `${number}.md5`), md5)
      })
      return { size, md5 }
    }),

  putObjectMultipart: (_bucket, _id, parts) =>
    withUpload(store, context, (folder) =>
      withDraft(store, async (draft) => {
        const size = await checkParts(folder, parts)
        await pipeline(async function* () {
          for (const { number } of parts)
            yield* createReadStream(join(folder, String(number)), { highWaterMark: 1024 * 1024 })
        }, createWriteStream(draft))
        const digests = Buffer.from(parts.map(({ etag }) => etag).join(''), 'hex')
        const md5 = `${createHash('md5').update(digests).digest('hex')}-${parts.length}`
        const metadata = JSON.parse(await readFile(join(folder, 'metadata'), 'utf8'))
        await place(store, context.params, draft, metadata, md5)
        await rm(folder, { recursive: true })
        return { size, md5 }
      }),
    ),
})
