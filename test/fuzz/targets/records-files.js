import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { problemsError } from '@postern/capabilities/errors'
import { draftOf } from '@postern/client/publish/draft'
import { openRecords } from '@postern/home/records-file'
import { mutateBytes, mutateText, mutateValue, spoil } from '../mutate.js'
import { nameOfThrown } from '../verdict.js'
import { DEFINITION } from '../world.js'

const MOST = 900_000

const record = (name) => ({
  name,
  price: '0.25usdc',
  fields: {
    title: 'Café',
    year: 2027.5,
    tags: ['a'],
    about: { by: 1 },
    body: { '@type': 'handle', path: 'a.txt' },
  },
})
const JSON_FILES = [
  record('a'),
  [record('a'), record('b')],
  { version: 2, schemaId: '0x00', entries: [record('a')] },
]
const ROWS = [
  ['name', 'price', 'title', 'year', 'live', 'mark', 'tags', 'body'],
  ['a', '0.25usdc', '"One, ""two""\nthree"', '2027.5', 'yes', '0x00ff', '"[""a""]"', 'a.txt'],
  ['b', '100', 'Café', '1e3', '', '', '', 's3://own-store/b'],
]
const TEXT_FILES = [
  ['json', JSON.stringify(JSON_FILES[1], null, 1)],
  ['jsonl', `${JSON.stringify(record('a'))}\n${JSON.stringify(record('b'))}\n`],
  ...[',', ';', '\t'].map((delimiter) => ['csv', ROWS.map((row) => row.join(delimiter)).join('\r\n')]),
]
const asJson = (value) =>
  JSON.stringify(value, (_, part) =>
    typeof part === 'bigint' || part instanceof Uint8Array ? part.length : part,
  )

/** Records files, spoilt as values, as text and as bytes, then read and checked as `publish upload` does. */
export function recordsFiles({ folder }) {
  writeFileSync(join(folder, 'a.txt'), 'content')
  const options = { schema: { name: 'songs', definition: DEFINITION }, note() {} }

  return (random) => {
    let [extension, content] = random.pick(TEXT_FILES)
    const way = random.pick(['value', 'text', 'text', 'bytes'])
    if (way === 'value')
      [extension, content] = ['json', asJson(spoil(random, mutateValue, random.pick(JSON_FILES), MOST)) ?? '']
    if (way === 'text') content = spoil(random, mutateText, content, MOST)
    if (way === 'bytes')
      content = spoil(
        random,
        mutateBytes,
        Buffer.from(`\ufeff${content}`, random.pick(['utf8', 'utf16le'])),
        MOST,
      )
    const file = join(folder, `records.${random.chance(0.9) ? extension : 'txt'}`)
    writeFileSync(file, content)

    async function read() {
      for await (const input of (await openRecords(file, options))()) {
        const { problems } = draftOf(DEFINITION, input)
        if (problems.length > 0) throw problemsError('InvalidRecords', problems, 'Correct it.')
      }
      return 'ok'
    }
    return { input: { file, content }, run: () => read().catch(nameOfThrown) }
  }
}
