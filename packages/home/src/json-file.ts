import { createReadStream } from 'node:fs'
import { PosternError } from '@postern/capabilities/errors'
import { fileError } from '@postern/client/file-error'
import { lineError } from '@postern/records/fault'
import { itemsOf } from '@postern/records/formats/json'
import { type JsonItem, JsonReader } from '@postern/records/json-reader'
import { readText } from '@postern/records/text'

/** The one value in a small JSON file, such as a schema's definition. */
export async function readJsonFile(file: string, encoding?: string): Promise<unknown> {
  // Unlike records, it is read once, so it may be a pipe.
  async function* chunks() {
    try {
      yield* createReadStream(file)
    } catch (error) {
      throw fileError('read', file, error)
    }
  }
  let first: JsonItem | undefined
  for await (const item of itemsOf(file, readText({ name: file, chunks }, encoding), new JsonReader())) {
    if (first) throw lineError(file, item.line, 'a second value follows the first. Keep one')
    first = item
  }
  if (!first) throw new PosternError('InvalidFile', `${file} is empty.`)
  return first.value
}
