import { PosternError } from '@postern/capabilities/errors'
import { strToU8, unzipSync, zipSync } from 'fflate'
import type { Input } from '../grid.ts'

const MEGABYTES = 64
/** The most that a workbook may be, as a file and in its unpacked sheets. All of it is in memory at once. */
const MOST_BYTES = MEGABYTES * 1024 * 1024
const MOST_PARTS = 10_000

/** The parts that cells are read from. Charts, pictures, macros and pivot tables are never unpacked. */
const NEEDED_PART =
  /^_rels\/\.rels$|(?:^|\/)(?:workbook\d*\.xml\.rels|(?:workbook\d*|sharedStrings|styles\d*|sheet\d*|worksheets\/[^/]+)\.xml)$/i
const NEEDED_RELATION = /\/(?:officeDocument|worksheet|sharedStrings|styles)["']/

const tooLarge = (file: string) =>
  new PosternError(
    'LimitExceeded',
    `${file} is past the limit of ${MEGABYTES} MB for a workbook, packed or unpacked. Save the sheet as "CSV UTF-8".`,
  )

async function bytesOf(input: Input): Promise<Uint8Array> {
  const chunks: Uint8Array[] = []
  let size = 0
  for await (const chunk of input.chunks()) {
    size += chunk.length
    if (size > MOST_BYTES) throw tooLarge(input.name)
    chunks.push(chunk)
  }
  return new Uint8Array(await new Blob(chunks as BlobPart[]).arrayBuffer())
}

/** Keeps the first tag with each value of an attribute, so that no part is read many times over. */
function firstOfEach(attribute: RegExp): (tag: string) => string {
  const seen = new Set<string | undefined>()
  return (tag) => {
    const value = attribute.exec(tag)?.[1]
    if (seen.has(value)) return ''
    seen.add(value)
    return tag
  }
}

/** A part as the converter reads it rightly, and in time that goes with its size. */
function simplified(name: string, xml: string): string {
  if (name.endsWith('.rels')) {
    const first = firstOfEach(/\sTarget=["'][^"']*?([^"'/]*)["']/)
    return xml.replace(/<Relationship\s[^<]*(?:<\/Relationship>)?/g, (tag) =>
      NEEDED_RELATION.test(tag) ? first(tag) : '',
    )
  }
  return (
    xml
      .replace(/<(?:\w+:)?sheet\s[^<]*(?:<\/(?:\w+:)?sheet>)?/g, firstOfEach(/:id=["']([^"']*)/))
      // A formula matters only by its stored value, and the converter would walk all of an array's range.
      .replace(/<(?:\w+:)?f[\s>/][^<]*(?:<\/(?:\w+:)?f>)?/g, '<f>0</f>')
      // LibreOffice writes these as words, and the converter reads only digits.
      .replace(/(?<=\s(?:date1904|hidden)=")true(?="[^<>]{0,400}>)/g, '1')
      // An id with more digits than a double keeps.
      .replace(/<c( r="\w+"(?: s="\d+")?)(?: t="n")?>(?=(?:<f>0<\/f>)?<v>\d{16,}<)/g, '<c$1 t="str">')
      // The converter reads ISO dates in the local time zone, so they must be written in it.
      .replace(/(?<=t="d"[^<]{0,40}<v>\d{4}-\d\d-\d\d)(T[\d:.]+)?Z?(?=<)/g, (_, time = 'T00:00:00') => time)
  )
}

/**
 * A workbook cut down to its cells. No part is unpacked past the size that the archive gives for it, and those
 * sizes are added up first, so a small file cannot fill the memory.
 */
export async function cellsOnly(input: Input): Promise<ArrayBuffer> {
  let parts = 0
  let unpacked = 0
  const needed = unzipSync(await bytesOf(input), {
    filter({ name, size, originalSize }) {
      const isNeeded = NEEDED_PART.test(name)
      if (isNeeded) unpacked += Math.max(size, originalSize)
      if (++parts > MOST_PARTS || unpacked > MOST_BYTES) throw tooLarge(input.name)
      return isNeeded
    },
  })
  const decoder = new TextDecoder('utf-8', { fatal: true })
  const entries = Object.entries(needed).map(([name, bytes]) => [
    name,
    strToU8(simplified(name, decoder.decode(bytes))),
  ])
  return zipSync(Object.fromEntries(entries), { level: 0 }).buffer as ArrayBuffer
}
