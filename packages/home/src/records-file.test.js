import { mkdirSync, mkdtempSync, realpathSync, rmSync, symlinkSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { schemaId } from '@postern/capabilities/ids'
import { stringify } from 'csv-stringify/sync'
import fc from 'fast-check'
import { afterAll, describe, expect, test } from 'vitest'
import { openRecords } from './records-file.ts'

const outer = realpathSync(mkdtempSync(join(tmpdir(), 'postern-records-')))
const folder = join(outer, 'catalogue')
mkdirSync(join(folder, 'audio'), { recursive: true })
for (const name of ['one.txt', 'two.txt', 'audio/é.txt', '../secret.txt'])
  writeFileSync(join(folder, name), name)
symlinkSync(join(outer, 'secret.txt'), join(folder, 'link.txt'))
afterAll(() => rmSync(outer, { recursive: true }))

const types = (fields) =>
  Object.fromEntries(Object.entries(fields).map(([name, type]) => [name, { '@type': type }]))
const music = types({ title: 'string', artist: 'string', year: 'number | null', audio: 'handle' })

/** The records of a file with this content, each piece of content as the path that it will be read from. */
async function read(name, content, { definition = music, notes = [], ...options } = {}) {
  const file = join(folder, name)
  writeFileSync(file, content)
  const schema = { name: 'music.v1', definition }
  const records = []
  const pass = await openRecords(file, { schema, note: (text) => notes.push(text), ...options })
  for await (const { origin, ...record } of pass()) {
    const audio = record.fields.audio?.content?.source?.name
    records.push(audio ? { ...record, fields: { ...record.fields, audio } } : record)
  }
  return records
}

/** All that a refusal says. */
const refusal = (...input) =>
  read(...input).then(
    () => 'accepted',
    ({ name, message, details }) =>
      [name, message, ...(details.problems ?? []).map((problem) => problem.message)].join(' | '),
  )

const expected = [
  {
    name: 'track1',
    fields: { title: 'Low Tide', artist: 'Harbour Choir', year: 2021, audio: join(folder, 'one.txt') },
  },
  {
    name: 'track2',
    fields: { title: 'Mañana, quizá', artist: 'Trío Norte', year: null, audio: join(folder, 'two.txt') },
  },
]
const HEADER = 'name,title,artist,year,audio\n'
const csv = `${HEADER}track1,Low Tide,Harbour Choir,2021,one.txt\ntrack2,"Mañana, quizá",Trío Norte,,two.txt\n`
const separated = (by) => csv.replace(/,(?! )/g, by)
const listed = expected.map(({ name, fields }, index) => ({
  name,
  fields: { ...fields, audio: { '@type': 'handle', path: index ? 'two.txt' : 'one.txt' } },
}))
const json = JSON.stringify(listed, null, 2)
const utf16 = (text) => Buffer.from(text, 'utf16le')

describe('a table', () => {
  test.each([
    ['as it is', csv],
    ['with a byte-order mark', `\uFEFF${csv}`],
    ['in UTF-16LE', utf16(`\uFEFF${csv}`)],
    ['in UTF-16BE', utf16(`\uFEFF${csv}`).swap16()],
    ['in UTF-16 with no mark', utf16(csv)],
    ['with CRLF', csv.replaceAll('\n', '\r\n')],
    ['with CR', csv.replaceAll('\n', '\r')],
    ['with semicolons', separated(';')],
    ['with tabs', separated('\t')],
    ["with Excel's sep= line", `sep=;\n${separated(';')}`],
    [
      'with other case and spaces in its headings',
      csv.replace(HEADER, ' Name , TITLE,Artist ,Year,Au dio\n'),
    ],
    ['with tag for name', csv.replace('name', 'tag')],
    ['with empty rows', csv.replaceAll('\n', '\n\n,,,,\n')],
    ['with an empty column', csv.replaceAll('\n', ',\n')],
    ['with a title', `Catalogue 2026,,,,\n\n${csv}`],
    ['with no last line end', csv.trimEnd()],
  ])('gives the same records %s', async (_, content) => {
    expect(await read('a.csv', content)).toEqual(expected)
  })

  test('in Windows-1252 is read where that is sure, and says so', async () => {
    const notes = []
    expect(await read('a.csv', Buffer.from(csv, 'latin1'), { notes })).toEqual(expected)
    expect(notes).toEqual([expect.stringMatching(/read as Windows-1252/)])
  })

  test.each([
    ['windows-1250', 'Dvo\xf8\xe1k', 'Dvořák'],
    ['windows-1250', 'Gda\xf1sk', 'Gdańsk'],
    ['windows-1251', '\xe4\xe0', 'да'],
    ['macintosh', 'Ma\x96ana', 'Mañana'],
    ['shift_jis', '\x93\x8c\x8b\x9e', '東京'],
  ])('in %s is refused at its line, and read once the encoding is named', async (encoding, bytes, title) => {
    const content = Buffer.from(`${HEADER}\na,${bytes},b,,one.txt`, 'latin1')
    expect(await refusal('a.csv', content)).toMatch(/a\.csv, line 3: .*--encoding windows-1252/)
    expect(await read('a.csv', content, { encoding })).toMatchObject([{ fields: { title } }])
  })

  test('in Windows-1252 keeps its curly quotes and euro signs', async () => {
    const content = Buffer.from(`${HEADER}a,\x93\x80\x94,b,,one.txt`, 'latin1')
    const [{ fields }] = await read('a.csv', content, { encoding: 'windows-1252' })
    expect(fields.title).toBe('“€”')
  })

  test('says what it leaves out above the header', async () => {
    const notes = []
    await read('a.csv', `Catalogue 2026\n${csv}`, { notes })
    expect(notes).toEqual([expect.stringMatching(/Line 1 .*"Catalogue 2026"/)])
  })

  test('is typed by the schema alone', async () => {
    const definition = types({
      code: 'string',
      live: 'boolean',
      tags: 'array',
      key: 'bytes',
      note: 'string | null',
    })
    expect(
      await read('a.csv', 'name,code,live,tags,key,note\n007,007,TRUE,"[""a"",1]",0x0a,\n', { definition }),
    ).toEqual([{ name: '007', fields: { code: '007', live: true, tags: ['a', 1], key: '0x0a', note: null } }])
  })

  test('takes prices from a price column, unless the schema has such a field', async () => {
    const priced = await read('a.csv', 'name,n,Price\na,1,0.25usdc\nb,2,7\nc,3,\n', {
      definition: types({ n: 'number' }),
    })
    expect(priced.map(({ price }) => price)).toEqual([250_000n, 7n, undefined])
    expect(
      await read('a.csv', 'name,price,@price\na,9.5,3\n', { definition: types({ price: 'number' }) }),
    ).toEqual([{ name: 'a', fields: { price: 9.5 }, price: 3n }])
  })

  test.each([
    [';', '1,5', undefined, 1.5],
    [';', '1.234,5', undefined, 1234.5],
    [';', '1,234', ',', 1.234],
    [';', '1,234', '.', 1234],
    [',', '1.234', undefined, 1.234],
    [',', '"1,234,567"', undefined, 1_234_567],
    [',', '-2E3', undefined, -2000],
  ])('with %s reads the number %s (mark %s) as %d', async (by, cell, decimal, n) => {
    const [{ fields }] = await read('a.csv', `name${by}n\na${by}${cell}`, {
      definition: types({ n: 'number' }),
      decimal,
    })
    expect(fields).toEqual({ n })
  })

  test.each([
    ['an ambiguous number', `${HEADER}a,t,b,"1,234",one.txt`, /may be 1234 or 1.234.*--decimal.*line 2/],
    [
      'a number that would be rounded',
      `${HEADER}a,t,b,9007199254740993,one.txt`,
      /would be stored as.*line 2/,
    ],
    ['a leading zero', `${HEADER}a,t,b,007,one.txt`, /leading zero.*line 2/],
    [
      'text for a number',
      `${HEADER}a,"t\nt",b,1,one.txt\nb,t,b,n/a,one.txt`,
      /"n\/a" is not a number.*line 4/,
    ],
    ['an ambiguous price', `price,${HEADER}0.25,a,t,b,1,one.txt`, /ambiguous.*0.25usdc.*line 2/],
    [
      'an unknown column',
      `genre,${HEADER}pop,a,t,b,1,one.txt`,
      /line 1: the column "genre".*--ignore-column/,
    ],
    ['a column given twice', `Title,${HEADER}x,a,t,b,1,one.txt`, /line 1: .*twice/],
    ['a missing column', 'name,title,audio\na,t,one.txt', /line 1: .*no column "artist"/],
    ['a cell too many', `${HEADER}a,Low, Tide,b,1,one.txt`, /no heading.*line 2/],
    ['a cell too few', `${HEADER}a,t,b`, /ends before the column "audio".*line 2/],
    ['an open quote', `${HEADER}a,t,b,1,one.txt\nb,"t,b,1,one.txt\n`, /line 3: a quote is opened/],
    [
      'a fault below empty lines',
      `${HEADER}\n \r\na,"t\n\nt",b,1,one.txt\n\nb,t,b,n/a,one.txt`,
      /number.*line 8/,
    ],
    ['an open quote below empty lines', `${HEADER}\n\nb,"t\n\n`, /line 4: a quote is opened/],
    ['a row with no name', `${HEADER},t,b,1,one.txt`, /needs a name.*line 2/],
    ['no header', 'a,t,b,1,one.txt', /line 1: there is no header/],
    ['a zero byte', `${HEADER}a,t\0,b,1,one.txt`, /line 2: there is a zero byte/],
    ['no rows', HEADER, /holds no records/],
    ['a workbook', 'PK\x03\x04rest', /workbook/],
  ])('is refused for %s', async (_, content, cause) => {
    expect(await refusal('a.csv', content)).toMatch(cause)
  })

  test('leaves a column out when told to', async () => {
    const content = csv.replace(/^(?=.)/gm, 'Genre,')
    expect(await read('a.csv', content, { ignoreColumns: ['genre'] })).toEqual(expected)
  })

  test('gives back any text that a CSV writer put in, across the chunks of a large file', async () => {
    const unit = fc.constantFrom(...'aé😀",;\t\r\n ')
    const titles = fc.sample(fc.string({ unit, maxLength: 80 }), { seed: 1, numRuns: 12_000 })
    const content = stringify([['name', 'title'], ...titles.map((title, index) => [`r${index}`, title])], {
      quoted: true,
    })
    expect(Buffer.byteLength(content)).toBeGreaterThan(3 * 65_536)
    const records = await read('a.csv', content, { definition: types({ title: 'string' }) })
    expect(records.map(({ fields }) => fields.title)).toEqual(titles)
  })
})

describe('an ordinary file', () => {
  const definition = types({
    title: 'string | null',
    n: 'number | null',
    ok: 'boolean | null',
    audio: 'handle | null',
  })
  const column = async (field, name, content, options) =>
    (await read(name, content, { definition, ...options })).map(
      (record) => (field === 'price' ? record : record.fields)[field],
    )

  test.each([
    ['n', 'a.tsv', 'name\tn\na\t1,5\nb\t20.500', [1.5, 20_500]],
    ['n', 'a.csv', 'name,n\nb,20.500\na,"1,5"\nc,"12.345,67"', [20_500, 1.5, 12_345.67]],
    ['n', 'a.csv', 'name,n\na,"1,234.50"\nb,"12,000"', [1234.5, 12_000]],
    ['n', 'a.csv', 'name,n\na,NA\nb,NaN\nc,NULL\nd,#N/A', [null, null, null, null]],
    [
      'ok',
      'a.csv',
      'name,ok\na,T\nb,F\nc,Y\nd,N\ne,1.0\nf,0.0\ng,NA',
      [true, false, true, false, true, false, null],
    ],
    ['title', 'a.csv', '"name","title"\n"a","NA"\n"b",NA', ['NA', null]],
    ['title', 'a.csv', 'name,title\na,NA', ['NA']],
    ['title', 'a.csv', 'name,title\na,Acme®', ['Acme®']],
    ['n', 'a.csv', 'name,n\na,１２．５', [12.5]],
    ['title', 'a.tsv', 'name\ttitle\na\t12" vinyl\nb\t"Heroes" live', ['12" vinyl', '"Heroes" live']],
    ['title', 'a.json', '[{"name": "a", "title": "x"}, {"name": "b"}]', ['x', null]],
    ['audio', 'a.json', '{"name": "a", "fields": {"audio": "one.txt"}}', [join(folder, 'one.txt')]],
    ['audio', 'a.jsonl', '{"name": "a", "audio": "one.txt"}', [join(folder, 'one.txt')]],
    ['price', 'a.csv', 'name,price\na,$1.50\nb,"$1,500"', [1_500_000n, 1_500_000_000n]],
    ['price', 'a.csv', 'name;price\na;1,50 usdc', [1_500_000n]],
    ['price', 'a.csv', 'name;n;price\na;12,5;1.500usdc', [1_500_000n]],
    ['price', 'a.csv', 'name;price\na;1,50 usdc\nb;1.500 usdc', [1_500_000n, 1_500_000_000n]],
  ])('gives the right %s from %s %j', async (field, name, content, values) => {
    expect(await column(field, name, content)).toEqual(values)
  })

  test.each([
    [',name,n\n0,a,1\n1,b,2', /taken for an index/],
    ['Unnamed: 0,name,n\n0,a,1\n1,b,2', /taken for an index/],
    ['name,n\na,1\nname,n\nb,2', /Line 3 repeats the header/],
    ['name,n,price\na,1,1500\nb,2,', /1500 is 0.0015 USDC.*1500usdc/],
  ])('such as %j is read with a note', async (content, note) => {
    const notes = []
    expect(await column('n', 'a.csv', content, { notes })).toEqual([1, 2])
    expect(notes[0]).toMatch(note)
  })

  test('with a price that pandas made a float is refused with both readings', async () => {
    expect(await refusal('a.csv', 'name,price\na,250000.0', { definition })).toMatch(
      /0\.25 USDC, or 250000 USDC/,
    )
  })

  test('keeps the point of a price under --decimal comma', async () => {
    const content = 'name;n;price\na;1.500;0.25usdc'
    expect(await read('a.csv', content, { definition, decimal: ',' })).toMatchObject([
      { fields: { n: 1500 }, price: 250_000n },
    ])
  })

  test('is refused if a delimiter too many would move a private value into a public column', async () => {
    const content = 'name,title,audio,note\na,Ebb,first,\nb,Low, Tide,second,'
    const options = {
      definition: types({ title: 'string', audio: 'handle', note: 'string | null' }),
      private: ['audio'],
    }
    expect(await refusal('a.csv', content, options)).toMatch(/has 5 cells/)
  })

  test('holds private values in its cells only where the publisher says so', async () => {
    const content = 'code,audio\na,one.txt\nb,hunter2'
    const options = { definition, nameColumn: 'code' }
    expect(await refusal('a.csv', content, options)).toMatch(/"hunter2" cannot be read.*--private "audio"/)
    expect(await refusal('a.csv', content, { ...options, private: ['title'] })).toMatch(/not a private field/)
    expect(
      await refusal('a.csv', 'audio\nx', { definition, nameColumn: 'audio', private: ['audio'] }),
    ).toMatch(/names are public/)
    const records = await read('a.csv', content, { ...options, private: ['Audio'] })
    expect(records.map(({ name, fields }) => [name, Buffer.from(fields.audio.content).toString()])).toEqual([
      ['a', 'one.txt'],
      ['b', 'hunter2'],
    ])
  })
})

describe('a JSON file', () => {
  const manifest = { kind: 'record-set', version: 2, schemaId: schemaId('music.v1'), entries: listed }
  test.each([
    ['a list', 'a.json', json],
    ['{records}', 'a.json', JSON.stringify({ records: listed })],
    ["Fangorn's manifest", 'a.json', JSON.stringify(manifest)],
    ['JSON Lines', 'a.jsonl', listed.map((record) => `${JSON.stringify(record)}\r\n\r\n`).join('')],
    ['a list with tag for name', 'a.json', json.replaceAll('"name"', '"tag"')],
    ['UTF-16', 'a.json', utf16(`\uFEFF${json}`)],
    ['a list with no extension', 'a', json],
  ])('gives the same records as %s', async (_, name, content) => {
    expect(await read(name, content)).toEqual(expected)
  })

  test('may hold one record', async () => {
    expect(await read('a.json', JSON.stringify(listed[0]))).toEqual([expected[0]])
  })

  test.each([
    ['a comma too many', '[\n{"name": "a", "fields": {}},\n]', /line 3: .*comma too many/],
    ['a comment', '[\n// x\n]', /line 2: .*no comments/],
    ['a cut end', '[\n{"name": "a"', /line 2: the text ends/],
    ['a key given twice', '{"name": "a",\n"name": "b"}', /line 2: the key "name" is given twice/],
    ['__proto__', '{"name": "a", "fields": {"__proto__": {}}}', /reserved key/],
    [
      'a number that would be rounded',
      '{"name": "a", "fields": {"year": 12345678901234567891}}',
      /would be stored as/,
    ],
    ['a misspelt key', '{"name": "a", "fields": {}, "prise": 1}', /unknown key "prise"/],
    ['a key beside the records', '{"records": [], "price": 1}', /"price" beside "records"/],
    ['another version of manifest', '{"version": 1, "entries": []}', /"version": 2/],
    ['a name and another tag', '{"name": "a", "tag": "b", "fields": {}}', /different "tag"/],
    ['a fraction for a price', '{"name": "a", "fields": {}, "price": 0.25}', /ambiguous/],
    ['deep nesting', '['.repeat(100_000), /nest deeper/],
  ])('is refused for %s', async (_, content, cause) => {
    expect(await refusal('a.json', content)).toMatch(cause)
  })

  test('gives what JSON.parse gives, across the chunks of a large file', async () => {
    const values = fc.sample(fc.jsonValue({ maxDepth: 3, stringUnit: 'binary' }), { seed: 2, numRuns: 3000 })
    const content = JSON.stringify(
      values.map((any, index) => ({ name: `r${index}`, fields: { any } })),
      null,
      1,
    )
    expect(Buffer.byteLength(content)).toBeGreaterThan(3 * 65_536)
    expect(await read('a.json', content)).toEqual(JSON.parse(content))
  })
})

describe('a path', () => {
  const row = (path) => `${HEADER}a,t,b,1,${path}`

  test.each([
    '../secret.txt',
    'audio/../../secret.txt',
    join(outer, 'secret.txt'),
    'link.txt',
    '..\\secret.txt',
  ])('such as %s may leave the folder only if that is allowed', async (path) => {
    expect(await refusal('a.csv', row(path))).toMatch(/leads out of.*--allow-outside/)
    const [{ fields }] = await read('a.csv', row(path), { allowOutside: true })
    expect(fields.audio).toBe(join(outer, 'secret.txt'))
  })

  test('is found as Windows and macOS spell it', async () => {
    const [{ fields }] = await read('a.csv', row('audio\\e\u0301.txt'))
    expect(fields.audio).toBe(join(folder, 'audio/é.txt'))
  })

  test('must name a regular file', async () => {
    expect(await refusal('a.csv', row('none.txt'))).toMatch(/no such file.*line 2/)
    expect(await refusal('a.csv', row('audio'))).toMatch(/not a regular file/)
  })

  test('is told from a URI in a store', async () => {
    const [{ fields }] = await read('a.csv', row('r2://albums/a.mp3'))
    expect(fields.audio).toEqual({ '@type': 'handle', uri: 'r2://albums/a.mp3' })
  })
})

test('a file that is damaged anywhere is read, or refused by name', async () => {
  const edit = fc.tuple(fc.nat(), fc.nat(3), fc.constantFrom(...'"\\,;[]{}:\r\n\0\xff9e-'))
  await fc.assert(
    fc.asyncProperty(
      fc.constantFrom('csv', 'json'),
      fc.array(edit, { maxLength: 4 }),
      async (format, edits) => {
        const bytes = [...Buffer.from(format === 'csv' ? csv : json)]
        for (const [at, cut, char] of edits) bytes.splice(at % bytes.length, cut, char.charCodeAt(0))
        expect(await refusal(`a.${format}`, Buffer.from(bytes))).toMatch(
          /^(accepted|InvalidFile|InvalidRecords)/,
        )
      },
    ),
    { seed: 3, numRuns: 300 },
  )
})
