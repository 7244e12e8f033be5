// Ways to spoil a good input. Each takes the seeded choices of test/support/random.js.
import { isMap } from '@postern/capabilities/scalars'
import { CID } from 'multiformats/cid'
import * as Digest from 'multiformats/hashes/digest'

const linkOf = (length, version) => CID.create(version, 0x70, Digest.create(0x12, new Uint8Array(length)))

const WORDS = [
  ...[
    '',
    ' ',
    '.',
    '..',
    '/',
    '../',
    '\\',
    '*',
    '#',
    '?',
    '&',
    '=',
    ',',
    ';',
    ':',
    '|',
    '"',
    "'",
    '{',
    '[',
    '}',
    ']',
  ],
  ...[
    '\0',
    '\n',
    '\r\n',
    '\r',
    '\t',
    '\u001b[2J',
    '\u0085',
    '\u202e',
    '\u2028',
    '\ufeff',
    '\uffff',
    '\ud800',
    '\u{10ffff}',
  ],
  ...[
    'e\u0301',
    '\ufdfa',
    '\u0958',
    'İ',
    '٣',
    '%',
    '%00',
    '%ff',
    '%2e%2e',
    '%ed%a0%80',
    '$&',
    '<script>',
    '=1+1',
  ],
  ...[
    '__proto__',
    'constructor',
    'toString',
    'toJSON',
    'length',
    'then',
    'bytes',
    '@type',
    'type',
    'of',
    'uri',
    'limits',
  ],
  ...[
    '0',
    '-0',
    '-1',
    '00',
    '1.5',
    '1e999',
    'NaN',
    '0x',
    '0x0',
    'null',
    'true',
    '9007199254740993',
    `${2n ** 256n - 1n}`,
  ],
  ...[
    'did:key:z',
    'did:web:a',
    'ucan:*',
    'postern://blob/',
    'handle',
    'file',
    'encrypted',
    'all',
    'any',
    'array',
  ],
]
const NUMBERS = [
  0,
  -1,
  1,
  2,
  0.5,
  255,
  1024,
  2 ** 31,
  2 ** 32,
  2 ** 40,
  2 ** 53 - 1,
  1e300,
  -1e300,
  5e-324,
  2n ** 63n,
]
/** Runs of these are what backtracking patterns and normalisation are slow over. */
const RUNS = [
  'a',
  '0',
  '1',
  ' ',
  '\n',
  '"',
  '\\',
  ',',
  '[',
  '{"a":',
  '1.',
  'a ',
  '1,000',
  '\u0301\u0316',
  '\u0958',
  '\ufdfa',
]

/** Mostly short, sometimes near a limit, and now and then as long as `most`. */
const someLength = ({ pick, chance }, most) =>
  Math.min(
    most,
    chance(0.12) ? pick([most >> 4, most]) : pick([2, 17, 65, 170, 256, 511, 513, 1001, 1025, 2049]),
  )

function run(random, most) {
  const piece = random.pick(RUNS)
  return piece.repeat(Math.ceil(someLength(random, most) / piece.length))
}

/** `text` with a piece put in, cut out or replaced. What is put in has about `most` characters at most. */
export function mutateText(random, text, most) {
  const { pick, below, chance } = random
  const start = pick([0, text.length, below(text.length), below(text.length)])
  const end = pick([start, start, start + 1, start + below(12), text.length])
  const from = below(text.length)
  const piece = chance(0.25)
    ? run(random, most)
    : pick(['', pick(WORDS), pick(WORDS), text.slice(from, from + below(40)), pick([...'0123456789abcdef'])])
  return text.slice(0, start) + piece + text.slice(end)
}

/** Bytes that mean much in CBOR and varints: long lengths, open lists, tags. */
const HEADS = [
  '00',
  '1b',
  '5b',
  '7bffffffff',
  '9affffffff',
  'bb',
  '9f',
  'bf',
  'ff',
  'd82a',
  'd82a40',
  'f7',
  'f97e00',
  '80808080',
]

export function mutateBytes(random, bytes, most) {
  const { pick, below } = random
  const [start, from] = [below(bytes.length), below(bytes.length)]
  const [piece, end] = pick([
    () => [[(bytes[start] ?? 0) ^ (1 << below(8))], start + 1],
    () => [random.bytes(1 + below(4)), start + below(4)],
    () => [Buffer.from(pick(HEADS), 'hex'), start + below(2)],
    () => [bytes.subarray(from, from + below(80)), start],
    () => [[], pick([start + 1 + below(20), bytes.length])],
    () => [Buffer.alloc(someLength(random, most), pick([0, 0x01, 0x40, 0x80, 0x81, 0xa1, 0xff])), start],
  ])()
  return new Uint8Array(Buffer.concat([bytes.subarray(0, start), Buffer.from(piece), bytes.subarray(end)]))
}

function anyValue(random, most) {
  const { pick } = random
  const many = (make) => Array.from({ length: someLength(random, most >> 5) }, make)
  return pick([
    () => pick(WORDS),
    () => pick(NUMBERS),
    () =>
      pick([null, true, false, [], {}, [null], [[]], { '/': 'x' }, { '/': { bytes: '' } }, { toString: 1 }]),
    () => run(random, most),
    () => new Uint8Array(pick([0, 34, someLength(random, most)])),
    () => linkOf(pick([32, 32, someLength(random, most >> 4)]), pick([0, 1])),
    () =>
      Array(pick([14, 17, 33, 50]))
        .fill()
        .reduce(pick([(inner) => [inner], (items) => ({ items })]), 0),
    () => many().fill(pick([0, '', {}, [], null, new Uint8Array(0)])),
    () => Object.fromEntries(many((_, i) => [`k${i}`, 0])),
  ])()
}

/** Every place in `value`, as a list of keys. Of a long list or map, only the first few. */
function placesIn(value, path = []) {
  if (!Array.isArray(value) && !isMap(value)) return [path]
  const keys = Object.keys(value).slice(0, 16)
  return [path, ...keys.flatMap((key) => placesIn(value[key], [...path, key]))]
}

const valueAt = (value, path) => path.reduce((parent, key) => parent[key], value)

function replaced(value, [key, ...rest], replacement) {
  if (key === undefined) return replacement
  const child = replaced(value[key], rest, replacement)
  return Array.isArray(value) ? value.with(Number(key), child) : { ...value, [key]: child }
}

function alike(random, value, most) {
  const { pick, below } = random
  if (typeof value === 'string') return mutateText(random, value, most)
  if (typeof value === 'number') return pick(NUMBERS)
  if (typeof value === 'boolean') return !value
  if (value instanceof Uint8Array) return mutateBytes(random, value, most)
  if (Array.isArray(value)) {
    const [index, copies] = [below(value.length), someLength(random, 1025)]
    const item = value[index] ?? null
    const isSmall =
      JSON.stringify(item, (_, part) => (typeof part === 'bigint' ? 0 : part)).length * copies < most
    return pick([value.toSpliced(index, 1), [...value, item], isSmall ? Array(copies).fill(item) : []])
  }
  if (!isMap(value)) return anyValue(random, most)
  const key = pick(Object.keys(value)) ?? ''
  const { [key]: moved = null, ...others } = value
  return pick([
    () => others,
    () => ({ ...others, [mutateText(random, key, most)]: moved }),
    () => ({ ...value, [pick(WORDS)]: anyValue(random, most) }),
  ])()
}

/** A copy of a decoded value, in which one place holds something like it, another part of it, or anything at all. */
export function mutateValue(random, value, most) {
  const places = placesIn(value)
  const place = random.pick(places)
  const replacement = random.chance(0.55)
    ? alike(random, valueAt(value, place), most)
    : random.chance(0.15)
      ? valueAt(value, random.pick(places))
      : anyValue(random, most)
  return replaced(value, place, replacement)
}

/** `mutate`, once or a few times. Only the last time may add much. */
export function spoil(random, mutate, input, most) {
  let spoilt = input
  for (let more = random.pick([0, 0, 0, 1, 2]); more > 0; more--) spoilt = mutate(random, spoilt, 2048)
  return mutate(random, spoilt, most)
}
