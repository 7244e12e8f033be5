import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { describe, expect, test } from 'vitest'
import { workbook, workbookParts, zipped } from '../../../test/support/workbook.js'
import { describeTable } from './describe.ts'
import { splitTable } from './split.ts'

const inputOf = (name, content) => ({ name, chunks: () => new Blob([content]).stream() })

async function split(name, content, { notes = [], ...options } = {}) {
  const table = await splitTable(inputOf(name, content), {
    private: ['secret'],
    note: (text) => notes.push(text),
    ...options,
  })
  const rows = []
  for await (const row of table.rows(table.named ?? (await table.findNames()), new Map())) rows.push(row)
  return rows
}
const refusal = (...input) =>
  split(...input).then(
    () => 'accepted',
    ({ name, message, details }) =>
      [name, message, ...(details.problems ?? []).map(({ message }) => message)].join(' | '),
  )

describe('a column', () => {
  test.each([
    [
      ['1', '2.5', ''],
      [1, 2.5, null],
    ],
    [
      ['1', 'NA'],
      [1, null],
    ],
    [
      ['1', '007'],
      ['1', '007'],
    ],
    [
      ['1', '12345678901234567'],
      ['1', '12345678901234567'],
    ],
    [
      ['+4712345678', '4712345679'],
      ['+4712345678', '4712345679'],
    ],
    [
      ['12E3', '14'],
      ['12E3', '14'],
    ],
    [['192.168.100.200'], ['192.168.100.200']],
    [
      ['1,5', '20.500'],
      [1.5, 20_500],
    ],
    [
      ['TRUE', 'false'],
      [true, false],
    ],
    [
      ['NO', 'NA'],
      ['NO', 'NA'],
    ],
    [
      ['F', 'F'],
      ['F', 'F'],
    ],
  ])('of %j gives %j', async (cells, values) => {
    const rows = await split('a.tsv', `v\tsecret\n${cells.map((cell) => `${cell}\tx\n`).join('')}`)
    expect(rows.map(({ shown }) => shown.v)).toEqual(values)
  })

  test('is typed by its last cell too', async () => {
    const rows = await split('a.csv', `v,secret\n${'1,x\n'.repeat(30_000)}one,x`)
    expect(rows[0].shown).toEqual({ v: '1' })
  })

  test('names the rows if its cells all differ', async () => {
    const names = async (text, options) => (await split('a.csv', text, options)).map(({ name }) => name)
    expect(await names('name,id,secret\na,1,x\na,2,y')).toEqual(['1', '2'])
    expect(await names('name,n,secret\na,1,x\na,2,y')).toEqual(['row-1', 'row-2'])
    expect(await names('name,n,secret\na,1,x\nb,2,y', { nameColumn: 'N' })).toEqual(['1', '2'])
  })
})

test.each([
  ['a misspelt column', 'name,secrets\na,x', {}, /"secret" is not a column.*"name", "secrets"/],
  ['one misspelt among two', 'name,secret,pin\na,x,1', { private: ['secret', 'pim'] }, /"pim" is not/],
  [
    'a misspelt column that a cell spells',
    'kind,secrets\nsecret,x\nb,y',
    {},
    /line 1: this may be the header/,
  ],
  ['a misspelt column to ignore', 'name,secret,ssn\na,x,1', { ignoreColumns: ['snn'] }, /"snn" is not/],
  ['a private column given twice', 'name,secret,Secret\na,x,y', {}, /twice/],
  ['private names', 'name,secret\na,x', { nameColumn: 'secret' }, /two uses/],
  ['a row pushed to the right', 'name,secret,note\na,x,\nb, c,y,', {}, /has 4 cells.*line 3/],
  ['a row pulled to the left', 'name,note,secret\na,n,x\nb,y', {}, /ends before the private column.*line 3/],
  ['a second header in another order', 'name,secret\na,x\nsecret,name\ny,b', {}, /line 3: .*another order/],
  ['a point where another column has a comma', 'n\tm\tsecret\n20.500\t1,5\tx', {}, /may be 20.500 or 20500/],
  ['a number that reads two ways', 'n;secret\n1,234;x', {}, /may be 1234 or 1.234/],
])('rows are not sold with %s', async (_, content, options, cause) => {
  expect(await refusal('a.csv', content, options)).toMatch(cause)
})

test('a private cell is never a path, and the seller is told if it looks like one', async () => {
  const notes = []
  const rows = await split('a.json', '[{"name": "a", "secret": "a.pdf"}, {"name": "b"}]', { notes })
  expect(rows).toMatchObject([{ name: 'a', shown: { name: 'a' }, hidden: { secret: 'a.pdf' } }])
  expect(notes).toEqual([expect.stringMatching(/left out: 1/), expect.stringMatching(/look like file names/)])
})

test('the seller is told of a cell that turns numbers into text, of a total, and of a likely copy', async () => {
  const notes = []
  await split('a.csv', 'name,n,secret,secret.1\na,1,x,x\nb,about 2,y,y\nTotal,3,z,z', { notes })
  expect(notes.join(' ')).toMatch(
    /"n" is read as text, since "about 2".*"secret.1" is public.*Line 4 looks like a total/,
  )
})

test('a table is described by its headings only if they are not its first row of data', async () => {
  const about = async (name, content) => (await describeTable(inputOf(name, content), {})).table
  expect(await about('a.csv', 'Tides\nday;height\n1;2,5\n2;3')).toEqual({
    columns: ['day', 'height'],
    rows: 2,
    isHeader: true,
  })
  expect(await about('a.csv', 'name,author\nEmma,Austen')).toMatchObject({ isHeader: true })
  for (const content of [
    'ann@example.org,hunter2\nbo@example.org,x',
    'hunter2\nswordfish',
    'f3a91c07\n52be77d0\n9c04e1aa',
    'saying\nto be, or not\nthat is all',
  ])
    expect(await about('a.csv', content)).toMatchObject({ isHeader: false })
  expect(await about('a.json', '{"hunter2": 1}')).toBeUndefined()
})

describe('a workbook', () => {
  const holding = (cell, options) =>
    workbook(
      {
        One: [
          ['v', 'secret'],
          [cell, 'x'],
        ],
      },
      options,
    )

  test.each([
    [{ v: 45_000, format: 14 }, '2023-03-15'],
    [{ v: 45_000.75, format: 'd mmm yyyy hh:mm' }, '15 Mar 2023 18:00'],
    [{ v: '2023-03-15', t: 'd', format: 14 }, '2023-03-15'],
    [{ v: 7, format: '000' }, '007'],
    [{ v: 5_550_100, format: '000-0000' }, '555-0100'],
    ['007', '007'],
    ['3.10', '3.10'],
    [123_456_789_012_345, 123_456_789_012_345],
    [{ v: '9007199254740993' }, '9007199254740993'],
    [{ v: '1.2345678901234E+19' }, '12345678901234000000'],
    [{ v: 1234.5, format: '#,##0.00' }, 1234.5],
    [{ v: 0.1 + 0.2, f: '<f>0.1+0.2</f>' }, 0.3],
    [{ v: 'ab', t: 'str', f: '<f t="array" ref="A1:XFD1048576">"a"&amp;"b"</f>' }, 'ab'],
    [{ v: '#N/A', t: 'e', f: '<f>NA()</f>' }, null],
    [true, true],
  ])('gives %j as %j', async (cell, value) => {
    expect((await split('a.xlsx', holding(cell)))[0].shown).toEqual({ v: value })
  })

  test('gives a price whole, however it is rounded for show', async () => {
    const bytes = workbook({
      One: [
        ['@price', 'secret'],
        [{ v: 0.004, format: '0.00 "USDC"' }, 'x'],
      ],
    })
    expect(await split('a.xlsx', bytes)).toMatchObject([{ price: 4000n }])
  })

  test('is refused if a price that shows as 5.00 would be five millionths', async () => {
    const bytes = workbook({
      One: [
        ['@price', 'secret'],
        [{ v: 5, format: '0.00' }, 'x'],
      ],
    })
    expect(await refusal('a.xlsx', bytes)).toMatch(/may be 5 atomic units/)
  })

  test('may count its days from 1904', async () => {
    const [{ shown }] = await split('a.xlsx', holding({ v: 43_538, format: 14 }, { date1904: true }))
    expect(shown).toEqual({ v: '2023-03-15' })
  })

  test('with several sheets needs one chosen, but empty and hidden ones do not count', async () => {
    const sheets = { A: [['secret'], ['a']], Empty: [], B: [['secret'], ['b']] }
    await expect(split('a.xlsx', workbook(sheets))).rejects.toMatchObject({ details: { sheets: ['A', 'B'] } })
    expect(await split('a.xlsx', workbook(sheets), { sheet: 'b' })).toMatchObject([
      { hidden: { secret: 'b' } },
    ])
    expect(await split('a.xlsx', workbook(sheets, { hidden: ['B'] }))).toMatchObject([
      { hidden: { secret: 'a' } },
    ])
  })

  test('is refused if a formula was never worked out, or if it is damaged', async () => {
    expect(await refusal('a.xlsx', holding({ f: '<f>1+1</f>' }))).toMatch(
      /line 2: the cell "A2" has a formula/,
    )
    expect(await refusal('a.xlsx', holding(1).subarray(0, 500))).toMatch(/^InvalidFile.*damaged/)
  })

  test('is not unpacked past the limit, whatever it says of its size', async () => {
    const parts = workbookParts({ One: [['secret'], ['x']] })
    const name = 'xl/worksheets/sheet1.xml'
    const bomb = zipped({ ...parts, [name]: parts[name].replace('</sheetData>', `${' '.repeat(2 ** 26)}$&`) })
    expect(await refusal('a.xlsx', bomb)).toMatch(/^LimitExceeded.*64 MB/)
    // The unpacked size lies 22 bytes before the name, in the archive's directory.
    bomb.writeUInt32LE(1000, bomb.lastIndexOf(name) - 22)
    expect(await refusal('a.xlsx', bomb)).toMatch(/^InvalidFile.*damaged/)
  })
})

test('the readers bundle for a browser, with workbooks in a chunk of their own', async () => {
  const { metafile } = await build({
    entryPoints: ['split.ts', 'rows.ts', 'describe.ts'].map((file) =>
      fileURLToPath(new URL(file, import.meta.url)),
    ),
    platform: 'browser',
    format: 'esm',
    outdir: 'unused',
    bundle: true,
    splitting: true,
    write: false,
    metafile: true,
  })
  const holders = Object.values(metafile.outputs).filter(({ inputs }) =>
    Object.keys(inputs).some((path) => /numfmt|xlsx-convert/.test(path)),
  )
  expect(holders.map(({ entryPoint }) => entryPoint)).toEqual([expect.stringMatching(/formats\/xlsx\.ts$/)])
})
