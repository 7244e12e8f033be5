import { convertBinary } from '@borgar/xlsx-convert'
import { isPosternError, PosternError, quote } from '@postern/capabilities/errors'
import { format, isDateFormat } from 'numfmt'
import { lineError } from '../fault.ts'
import type { Cell, FileOptions, Grid, Input } from '../grid.ts'
import { cellsOnly } from './xlsx-archive.ts'

type Workbook = Awaited<ReturnType<typeof convertBinary>>
type Sheet = Workbook['sheets'][number]

const MOST_COLUMNS = 1000
const EMPTY: Cell = { text: '' }
const DAYS_FROM_1900_TO_1904 = 1462

/** Excel's default dates look different in each country, so they are given in the form that all can read. */
const ISO_PATTERNS = new Map([
  ['m/d/yy', 'yyyy-mm-dd'],
  ['m/d/yy h:mm', 'yyyy-mm-dd hh:mm'],
])

async function workbookOf(input: Input): Promise<Workbook> {
  try {
    return await convertBinary(await cellsOnly(input), 'workbook.xlsx', {
      skipMerged: false,
      cellFormulas: true,
      reportUnsupported: false,
    })
  } catch (cause) {
    if (isPosternError(cause)) throw cause
    throw new PosternError(
      'InvalidFile',
      `${input.name} is not a workbook that can be read: it is damaged, has a password, or is of another kind. Save it as .xlsx with no password, or as "CSV UTF-8".`,
      {},
      { cause },
    )
  }
}

function chooseSheet(file: string, workbook: Workbook, asked: string | undefined): Sheet {
  const filled = workbook.sheets.filter(({ cells }) =>
    Object.values(cells).some(({ v, f }) => (v ?? f ?? '') !== ''),
  )
  const visible = filled.filter(({ hidden }) => !hidden)
  const found =
    asked === undefined
      ? visible
      : filled.filter(({ name }) => name.normalize().toLowerCase() === asked.normalize().toLowerCase())
  if (found.length === 1) return found[0] as Sheet
  if (filled.length === 0) throw new PosternError('InvalidFile', `${file} holds no records.`)
  const sheets = (visible.length > 1 ? visible : filled).map(({ name }) => name)
  const cause =
    asked === undefined
      ? 'has more than one sheet, or only a hidden one'
      : `has no cells in a sheet ${quote(asked)}`
  throw new PosternError(
    'InvalidArguments',
    `${file} ${cause}. Choose one of ${sheets.slice(0, 50).map(quote).join(', ')} with --sheet.`,
    { sheets },
  )
}

function numberCell(value: number, pattern: string | undefined, workbook: Workbook): Cell {
  // Excel works to 15 digits, so it shows 0.1 + 0.2 as 0.3.
  const number = Number(value.toPrecision(15))
  if (!pattern || pattern === '@') {
    if (Number.isInteger(number) && !Number.isSafeInteger(number))
      return { text: number.toLocaleString('en', { useGrouping: false }), quoted: true }
    return { text: String(number), value: number }
  }
  const shown = (pattern: string, value: number) =>
    format(pattern, value, { throws: false, nbsp: false }).trim()
  if (isDateFormat(pattern)) {
    const isFrom1904 = workbook.calculationProperties?.epoch === 1904 && !/\[[hms]+\]/i.test(pattern)
    return {
      text: shown(ISO_PATTERNS.get(pattern) ?? pattern, value + (isFrom1904 ? DAYS_FROM_1900_TO_1904 : 0)),
      quoted: true,
    }
  }
  const text = shown(pattern, number)
  // Such as 007 under 000, or 555-0100 under 000-0000.
  return /^0\d|\d[-)] ?\d/.test(text) && !/e[+-]/i.test(pattern)
    ? { text, quoted: true }
    : { text: text || String(number), value: number }
}

/** Numbers are often stored as text by accident. But as a number, 3.10 would not be what the sheet shows. */
const textCell = (text: string): Cell => (/^\d+\.\d*0$/.test(text) ? { text, quoted: true } : { text })

const columnIndex = (letters: string) =>
  [...letters].reduce((sum, letter) => sum * 26 + letter.charCodeAt(0) - 64, 0) - 1

/** One sheet of an Excel workbook, as it shows. A formula gives the value that was saved with it. */
export async function open(input: Input, { sheet: asked, note }: FileOptions): Promise<Grid> {
  const workbook = await workbookOf(input)
  const sheet = chooseSheet(input.name, workbook, asked)
  const rows = new Map<number, Cell[]>()
  for (const [address, { v, f, s, t }] of Object.entries(sheet.cells)) {
    if ((v ?? f ?? '') === '') continue
    const [, letters = '', digits] = /^([A-Z]{1,3})(\d{1,7})$/.exec(address) ?? []
    const [column, line] = [columnIndex(letters), Number(digits ?? 1)]
    const refuse = (cause: string) => lineError(input.name, line, `the cell ${quote(address)} ${cause}`)
    if (column < 0 || column >= MOST_COLUMNS) throw refuse(`is not within the first ${MOST_COLUMNS} columns`)
    if (v === undefined || v === null)
      throw refuse('has a formula with no stored value. Open the workbook in a spreadsheet and save it')
    const cells = rows.get(line) ?? []
    rows.set(line, cells)
    if (typeof v === 'boolean') cells[column] = { text: v ? 'TRUE' : 'FALSE', value: v }
    else if (typeof v !== 'number')
      cells[column] = t === 'e' && v === '#N/A' ? { text: v, value: null } : textCell(String(v).trim())
    else {
      try {
        if (!Number.isFinite(v)) throw new RangeError()
        cells[column] = numberCell(v, workbook.styles?.[s ?? 0]?.numberFormat, workbook)
      } catch {
        throw refuse('has a number or a number format that cannot be read. Type it again')
      }
    }
  }
  if ([...(sheet.columns ?? []), ...(sheet.rows ?? [])].some(({ size }) => size === 0))
    note(`The sheet ${quote(sheet.name)} has hidden rows or columns. They are read like the others.`)
  const sorted = [...rows].sort(([a], [b]) => a - b)
  function* lines() {
    for (const [line, cells] of sorted) yield { line, cells: Array.from(cells, (cell) => cell ?? EMPTY) }
  }
  return { lines, pointIsUsual: true }
}
