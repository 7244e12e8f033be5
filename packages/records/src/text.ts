import { createReadStream } from 'node:fs'
import { PosternError, quote } from '@postern/capabilities/errors'
import { fileError } from '@postern/client/file-error'
import { lineError } from './fault.ts'

/** First bytes that tell an encoding, or a file that is not text. The longer of two alike comes first. */
const SIGNATURES: [hex: string, meaning: { encoding: string } | { refusal: string }][] = [
  ['fffe0000', { refusal: 'is in UTF-32. Save it as UTF-8' }],
  ['0000feff', { refusal: 'is in UTF-32. Save it as UTF-8' }],
  ['efbbbf', { encoding: 'utf-8' }],
  ['fffe', { encoding: 'utf-16le' }],
  ['feff', { encoding: 'utf-16be' }],
  ['504b0304', { refusal: 'is a workbook or a zip archive. Save the sheet as "CSV UTF-8"' }],
  ['d0cf11e0', { refusal: 'is an Excel workbook. Save the sheet as "CSV UTF-8"' }],
  ['1f8b', { refusal: 'is compressed. Unpack it first' }],
]

export const countLines = (text: string): number => text.match(/\r\n?|\n/g)?.length ?? 0

/** What the file says of itself wins over what was asked for. A code page is never guessed. */
function encodingOf(file: string, head: Buffer, asked: string | undefined): string {
  const [, meaning] = SIGNATURES.find(([hex]) => head.toString('hex', 0, 4).startsWith(hex)) ?? []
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
function linesBeforeFault(chunk: Buffer, encoding: string): number {
  const text = new TextDecoder(encoding).decode(chunk).replace(/^\uFFFD{1,3}/, '')
  return countLines(text.slice(0, Math.max(0, text.indexOf('\uFFFD'))))
}

/** A file's text, a piece at a time and without its byte-order mark. No piece ends inside a CRLF. */
export async function* readText(file: string, encoding?: string): AsyncGenerator<string> {
  let decoder: TextDecoder | undefined
  let line = 1
  let held = ''
  const decode = (using: TextDecoder, chunk?: Buffer) => {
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
  try {
    for await (const chunk of createReadStream(file)) {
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
  } catch (error) {
    throw fileError('read', file, error)
  }
}
