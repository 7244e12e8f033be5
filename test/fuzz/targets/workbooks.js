import { splitTable } from '@postern/records/split'
import { workbookParts, zipped } from '../../support/workbook.js'
import { mutateBytes, mutateText, spoil } from '../mutate.js'
import { nameOfThrown } from '../verdict.js'

const MOST = 900_000

const PARTS = workbookParts({
  Tides: [
    ['id', 'day', 'height', 'calm', 'secret'],
    [{ v: 7, format: '000' }, { v: 45_000.5, format: 14 }, { v: 2.5, format: '#,##0.00' }, true, 'Café'],
    [
      'b',
      { v: '2027-01-02', t: 'd', format: 'd mmm' },
      { v: 3, f: '<f t="array" ref="C3:C3">1+2</f>' },
      null,
      1,
    ],
  ],
  Empty: [],
})

/** What an attribute or a value may be changed to, while its XML stays well formed. */
const VALUES = [
  '',
  '-1',
  '1e308',
  '1e999',
  '4294967296',
  'XFD1048576',
  'A1:XFD1048576',
  '__proto__',
  '../x',
  '[h]*0E+?/?',
]

function mutateMarkup(random, xml) {
  const { 0: old, index } = random.pick([...xml.matchAll(/(?<==")[^"]*(?=")|(?<=<v>)[^<]*/g)])
  return xml.slice(0, index) + random.pick(VALUES) + xml.slice(index + old.length)
}

/** Workbooks, spoilt as an archive, as text and as markup, then read as `sell --private` does. */
export const workbooks = () => (random) => {
  const way = random.pick(['archive', 'text', 'markup', 'markup'])
  const name = random.chance(0.5) ? 'xl/worksheets/sheet1.xml' : random.pick(Object.keys(PARTS))
  const part =
    way === 'text' ? spoil(random, mutateText, PARTS[name], MOST) : mutateMarkup(random, PARTS[name])
  const bytes =
    way === 'archive' ? spoil(random, mutateBytes, zipped(PARTS), MOST) : zipped({ ...PARTS, [name]: part })

  async function read() {
    const input = { name: 'a.xlsx', chunks: () => new Blob([bytes]).stream() }
    const table = await splitTable(input, { private: ['secret'], note() {} })
    for await (const row of table.rows(await table.findNames(), new Map())) JSON.stringify(row)
    return 'ok'
  }
  return { input: way === 'archive' ? bytes : { name, part }, run: () => read().catch(nameOfThrown) }
}
