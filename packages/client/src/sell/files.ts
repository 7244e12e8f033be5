import { type Definition, typeOf } from '@postern/capabilities/definition'
import { PosternError, quote } from '@postern/capabilities/errors'
import { sizeRange } from '@postern/capabilities/sizes'
import { type Description, describeTable } from '@postern/records/describe'
import type { FileOptions } from '@postern/records/grid'
import pMap from 'p-map'
import { detectContentType, HEAD_BYTES } from '../content/content-type.ts'
import type { Session } from '../session.ts'
import { throwIfCancelled } from '../transport/http.ts'
import { CONTENT, type Goods } from './goods.ts'
import type { Source, SourceFile } from './source-file.ts'
import type { SellOptions } from './types.ts'

const FILE: Definition = {
  title: { '@type': 'string' },
  type: { '@type': 'string', '@description': 'The media type' },
  size: { '@type': 'number', '@description': 'In bytes, rounded up to 10,000, 30,000, 100,000 and so on' },
  columns: { '@type': 'array | null', '@description': "A table's headings", items: { '@type': 'string' } },
  rows: { '@type': 'number | null', '@description': 'How many rows a table has' },
  sample: { '@type': 'string | null', '@description': 'The first lines' },
  [CONTENT]: { '@type': 'handle', '@description': 'The file' },
}

const SAMPLE_CHARACTERS = 2000
const FILES_AT_ONCE = 8

/** @example titleOf('2026/north_pier-tides.csv') // 'north pier tides' */
function titleOf(path: string): string {
  const name = path.slice(path.lastIndexOf('/') + 1)
  return (
    name
      .replace(/\.[a-z]\w{0,5}$/i, '')
      .replace(/_+|(?<!\d)-+|-+(?!\d)/g, ' ')
      .trim() || name
  )
}

/** The first lines of UTF-8 text, unless they are most of it. */
function sampleOf(head: Uint8Array, size: number, lines: number): string | undefined {
  const text = new TextDecoder().decode(head.subarray(0, 4 * SAMPLE_CHARACTERS), { stream: true })
  const sample = text
    .split(/\r\n?|\n/, lines)
    .join('\n')
    .slice(0, SAMPLE_CHARACTERS)
    .toWellFormed()
  const isText = !/[^\P{Cc}\t\n]|\uFFFD./u.test(sample) && !text.startsWith('%PDF')
  return isText && 2 * new TextEncoder().encode(sample).length <= size ? sample : undefined
}

/** Each file of a source as one record. */
export async function filesOf(
  session: Session,
  source: Source,
  options: SellOptions & FileOptions,
): Promise<Goods> {
  const { note, sample: lines } = options
  if (options.sheet !== undefined)
    note('All of the workbook is sold, not just that sheet. To sell its rows, use --private.')

  async function look(file: SourceFile) {
    throwIfCancelled(session)
    const size = await file.content.source.size()
    let head: Uint8Array = new Uint8Array()
    for await (head of file.chunks()) break
    if (session.keyring && new TextDecoder().decode(head).includes(session.keyring.seed))
      throw new PosternError(
        'InvalidFile',
        `${quote(file.name)} holds your seed, so nothing was published. Move it away.`,
      )
    const sample = lines ? sampleOf(head, size, lines) : undefined
    if (lines && sample === undefined)
      note('A file gets no sample if it is not text, or if the sample would be most of it.')
    return { file, size, sample, type: await detectContentType(file.content, head.subarray(0, HEAD_BYTES)) }
  }
  const described: (Awaited<ReturnType<typeof look>> & Description)[] = []
  // Tables go one at a time, since a workbook is in memory whole.
  for (const each of await pMap(source.files, look, { concurrency: FILES_AT_ONCE })) {
    throwIfCancelled(session)
    described.push({ ...each, ...(await describeTable(each.file, options)) })
  }

  for (const { table } of described) {
    if (table?.isHeader)
      note(
        `A table's first row is taken for its headings, and is public: ${table.columns.map(quote).join(', ')}.`,
      )
    else if (table) note("A table's first row stays private where it may be data rather than headings.")
  }
  const { table, sheets } = (!source.isFolder && described[0]) || {}
  return {
    kind: 'files',
    definition: FILE,
    privateColumns: [],
    publicColumns: [],
    table: table && { columns: table.columns, rows: table.rows },
    sheets,
    misfit(fields) {
      const takes = (name: string) =>
        fields[name] && FILE[name] && typeOf(fields[name]).base === typeOf(FILE[name]).base
      const [other] = Object.keys(fields).filter((name) => Object.hasOwn(FILE, name) && !takes(name))
      if (other) return `its field ${quote(other)} is of another type`
      return takes('title') ? undefined : 'it has no field "title", so it is not one for files'
    },
    async recordsUnder({ fields, contentField }) {
      const records = described.map(({ file, size, type, table, sample }) => {
        const [columns, rows] = [table?.isHeader ? table.columns : undefined, table?.rows]
        // An exact size would let short content, such as a yes or a no, be guessed.
        const known = { title: titleOf(file.name), type, size: sizeRange(size).max, columns, rows, sample }
        const shown = Object.entries(known).filter(
          ([name, value]) => value !== undefined && Object.hasOwn(fields, name),
        )
        const content = { content: file.content, contentType: type }
        return { name: file.name, fields: { ...Object.fromEntries(shown), [contentField]: content } }
      })
      return () => records
    },
  }
}
