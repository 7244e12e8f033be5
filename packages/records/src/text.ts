import { PosternError, quote } from '@postern/capabilities/errors'
import { lineError } from './fault.ts'
import type { FileOptions, Input } from './grid.ts'
import { looksWestern } from './western.ts'

/** First bytes that tell an encoding, or a file that is not text. The longer of two alike comes first. */
const SIGNATURES: [hex: string, meaning: { encoding: string } | { refusal: string }][] = [
  ['fffe0000', { refusal: 'is in UTF-32. Save it as UTF-8' }],
  ['0000feff', { refusal: 'is in UTF-32. Save it as UTF-8' }],
  ['efbbbf', { encoding: 'utf-8' }],
  ['fffe', { encoding: 'utf-16le' }],
  ['feff', { encoding: 'utf-16be' }],
  ['504b0304', { refusal: 'is a workbook or a zip archive, not text. If it is a workbook, name it .xlsx' }],
  ['d0cf11e0', { refusal: 'is an Excel workbook of the older kind. Save it as .xlsx' }],
  ['1f8b', { refusal: 'is compressed. Unpack it first' }],
]

export const countLines = (text: string): number => text.match(/\r\n?|\n/g)?.length ?? 0

/** A file's first bytes. */
export async function headOf(input: Input): Promise<Uint8Array> {
  for await (const chunk of input.chunks()) return chunk.subarray(0, 256)
  return new Uint8Array()
}

/** What the file says of itself wins over what was asked for. */
function encodingOf(file: string, head: Uint8Array, asked: string | undefined): string {
  const first = Array.from(head.subarray(0, 4), (byte) => byte.toString(16).padStart(2, '0')).join('')
  const [, meaning] = SIGNATURES.find(([hex]) => first.startsWith(hex)) ?? []
  if (meaning && 'refusal' in meaning) throw new PosternError('InvalidFile', `${file} ${meaning.refusal}.`)
  if (meaning) return meaning.encoding
  if (asked) return asked
  // Text has no zero bytes, except as the upper halves of UTF-16's Latin letters.
  const start = head.subarray(0, 256)
  if (start.filter((byte) => byte === 0).length < 4) return 'utf-8'
  return start.indexOf(0) % 2 ? 'utf-16le' : 'utf-16be'
}

function strictDecoder(encoding: string): TextDecoder {
  try {
    return new TextDecoder(encoding, { fatal: true })
  } catch {
    throw new PosternError(
      'InvalidArguments',
      `${quote(encoding)} is not a known encoding. Try utf-8, utf-16le, windows-1252, macintosh or shift_jis.`,
    )
  }
}

/** The lines of `chunk` before its first bytes that are not text. A character cut at its start is no fault. */
function linesBeforeFault(chunk: Uint8Array, encoding: string): number {
  const text = new TextDecoder(encoding).decode(chunk).replace(/^\uFFFD{1,3}/, '')
  return countLines(text.slice(0, Math.max(0, text.indexOf('\uFFFD'))))
}

/** A file's text, a piece at a time and without its byte-order mark. No piece ends inside a CRLF. */
export async function* readText(input: Input, encoding?: string): AsyncGenerator<string> {
  const file = input.name
  let decoder: TextDecoder | undefined
  let line = 1
  let held = ''
  const decode = (using: TextDecoder, chunk?: Uint8Array) => {
    try {
      return using.decode(chunk, { stream: chunk !== undefined })
    } catch {
      throw lineError(
        file,
        line + (chunk ? linesBeforeFault(chunk, using.encoding) : 0),
        `these bytes are not ${using.encoding.toUpperCase()}. Save the file as UTF-8, or name its encoding, as in --encoding windows-1252`,
      )
    }
  }
  for await (const chunk of input.chunks()) {
    decoder ??= strictDecoder(encodingOf(file, chunk, encoding))
    const text = held + decode(decoder, chunk)
    const zero = text.indexOf('\0')
    if (zero >= 0) {
      const cause = 'there is a zero byte, so this is not text, or it needs --encoding utf-16le'
      throw lineError(file, line + countLines(text.slice(0, zero)), cause)
    }
    held = text.endsWith('\r') ? '\r' : ''
    const piece = held ? text.slice(0, -1) : text
    line += countLines(piece)
    yield piece
  }
  if (decoder) yield held + decode(decoder)
}

async function isUtf8(input: Input): Promise<boolean> {
  const decoder = strictDecoder('utf-8')
  try {
    for await (const chunk of input.chunks()) decoder.decode(chunk, { stream: true })
    decoder.decode()
    return true
  } catch (error) {
    if (error instanceof TypeError) return false
    throw error
  }
}

/** Whether a file that is not UTF-8 is Windows-1252 beyond reasonable doubt. */
async function isWindows1252(input: Input): Promise<boolean> {
  const decoder = new TextDecoder('windows-1252')
  let rest = ''
  for await (const chunk of input.chunks()) {
    const text = rest + decoder.decode(chunk, { stream: true })
    // A letter is judged by its neighbours, so a word that the chunk cuts waits for the next.
    const end = Math.max(text.lastIndexOf(' '), text.lastIndexOf('\n'), text.length - 4096, 0)
    if (chunk.includes(0) || !looksWestern(text.slice(0, end))) return false
    rest = text.slice(end)
  }
  return looksWestern(rest)
}

/** Settles a file's encoding, and gives the way to read its text. */
export async function openText(
  input: Input,
  { encoding, note }: FileOptions,
): Promise<() => AsyncGenerator<string>> {
  if (encoding || (await isUtf8(input)) || !(await isWindows1252(input)))
    return () => readText(input, encoding)
  note(`${input.name} is not UTF-8, and is read as Windows-1252. If that is wrong, name its --encoding.`)
  return () => readText(input, 'windows-1252')
}
