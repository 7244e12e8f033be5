import { quote } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import { Fault } from './fault.ts'
import { exactNumber } from './numbers.ts'
import { countLines } from './text.ts'

/** A value at the top of the text, or one of a list that is handed out piecemeal (`listed`). */
export interface JsonItem {
  value: unknown
  line: number
  listed: boolean
}

interface Frame {
  value: unknown[] | Record<string, unknown>
  line: number
  key: string
  piecemeal: boolean
}

/** Space; a string, perhaps cut short; a bare word or number; or any one other character. */
const TOKEN = /[ \t\r\n]+|"[^"\\\r\n]*(?:\\.?[^"\\\r\n]*)*"?|[\w.+-]+|./suy
const NUMBER = /^-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?$/
const WORDS = new Map<string, unknown>([
  ['true', true],
  ['false', false],
  ['null', null],
])
/** Escapes make a record's text longer than the record. */
const ITEM_CHARACTERS = 16 * limits.recordBytes
const DEPTH = 4 * limits.nesting

/**
 * Reads JSON a piece at a time. Unlike JSON.parse, it knows the line it is on, refuses a key given twice and a
 * number that a double would change, and never holds more than one element of a long list.
 */
export class JsonReader {
  line = 1
  readonly #isPiecemeal: (key: string | undefined) => boolean
  readonly #frames: Frame[] = []
  #wants: 'value' | 'key' | ':' | ',' = 'value'
  #mayClose = false
  #rest = ''
  #held = 0
  #items: JsonItem[] = []

  /** `isPiecemeal` is asked about a list at the top (no key), and about one under a key of the top object. */
  constructor(isPiecemeal: (key: string | undefined) => boolean = () => false) {
    this.#isPiecemeal = isPiecemeal
  }

  /** The items that `piece` completes. Throws a Fault, with `line` at the place. */
  read(piece: string, last = false): JsonItem[] {
    const text = this.#rest + piece
    this.#rest = ''
    this.#items = []
    for (let at = 0; at < text.length; ) {
      TOKEN.lastIndex = at
      const token = (TOKEN.exec(text) as RegExpExecArray)[0]
      at += token.length
      if (' \t\r\n'.includes(token.charAt(0))) this.line += countLines(token)
      else if (this.#held + token.length > ITEM_CHARACTERS) {
        throw new Fault(`one value is far past the limit of ${limits.recordBytes} bytes for a record`)
      } else if (at === text.length && !last) this.#rest = token
      else this.#take(token)
    }
    const open = this.#frames.at(-1)
    if (last && open)
      throw new Fault(`the text ends before the bracket opened on line ${open.line} is closed`)
    return this.#items
  }

  #take(token: string): void {
    const frame = this.#frames.at(-1)
    const inList = Array.isArray(frame?.value)
    const closer = inList ? ']' : '}'
    const mayClose = this.#mayClose
    this.#mayClose = false
    this.#held += token.length
    if (frame && token === closer && mayClose) {
      this.#frames.pop()
      this.#complete(frame.value, frame.line)
    } else if (this.#wants === 'value') this.#begin(token, frame)
    else if (this.#wants === token) this.#wants = token === ',' && !inList ? 'key' : 'value'
    else if (frame && this.#wants === 'key' && token.startsWith('"')) {
      frame.key = readString(token)
      if (Object.hasOwn(frame.value, frame.key)) throw new Fault(`the key ${quote(frame.key)} is given twice`)
      if (frame.key === '__proto__') throw new Fault('"__proto__" is a reserved key')
      this.#wants = ':'
    } else {
      const wanted = { key: 'a key in double quotes', ':': '":"', ',': `"," or "${closer}"` }[this.#wants]
      throw unexpected(token, wanted)
    }
  }

  #begin(token: string, parent: Frame | undefined): void {
    if (token === '{' || token === '[') {
      const depth = this.#frames.length
      if (depth >= DEPTH) throw new Fault(`values nest deeper than the limit of ${limits.nesting}`)
      const nearTop = depth === 0 || (depth === 1 && !Array.isArray(parent?.value))
      const piecemeal = token === '[' && nearTop && this.#isPiecemeal(parent?.key)
      this.#frames.push({ value: token === '[' ? [] : {}, line: this.line, key: '', piecemeal })
      this.#wants = token === '[' ? 'value' : 'key'
      this.#mayClose = true
    } else if (token.startsWith('"')) this.#complete(readString(token), this.line)
    else if (WORDS.has(token)) this.#complete(WORDS.get(token), this.line)
    else if (NUMBER.test(token)) this.#complete(exactNumber(token), this.line)
    else throw unexpected(token, 'a value')
  }

  #complete(value: unknown, line: number): void {
    const parent = this.#frames.at(-1)
    if (!parent || parent.piecemeal) {
      this.#items.push({ value, line, listed: parent !== undefined })
      this.#held = 0
    } else if (Array.isArray(parent.value)) parent.value.push(value)
    else parent.value[parent.key] = value
    this.#wants = parent ? ',' : 'value'
    this.#mayClose = true
  }
}

function readString(token: string): string {
  try {
    return JSON.parse(token)
  } catch {
    throw new Fault(
      `the string that starts ${quote(token.slice(1, 30))} is not closed on its line, or holds a tab or a stray backslash. Write \\n, \\t and \\\\ for those`,
    )
  }
}

const HINTS: [start: RegExp, hint: string][] = [
  [/^[/#]/, 'JSON has no comments'],
  [/^[\]}]/, 'Look for a comma too many, or a bracket that does not match'],
  [/^['“”]/, 'JSON takes straight double quotes only'],
  [/^`/, 'Remove the Markdown fence around the JSON'],
]

function unexpected(token: string, wanted: string): Fault {
  const [, hint] = HINTS.find(([start]) => start.test(token)) ?? []
  return new Fault(`expected ${wanted}, but found ${quote(token)}${hint ? `. ${hint}` : ''}`)
}

/** The one JSON value in a short text, such as a cell. */
export function readJsonValue(text: string): unknown {
  const [item, second] = new JsonReader().read(text, true)
  if (!item || second) throw new Fault('expected one JSON value')
  return item.value
}
