// How text is cut into words. Stored segments depend on every rule here but `formsOf`.

const MAX_WORD_LENGTH = 64

/** Letters that Unicode does not take apart, as people type them without the right keyboard. */
const PLAIN_LETTERS: Record<string, string> = {
  ß: 'ss',
  æ: 'ae',
  œ: 'oe',
  ø: 'o',
  ł: 'l',
  đ: 'd',
  ð: 'd',
  þ: 'th',
  ı: 'i',
  ς: 'σ',
}

export const fold = (text: string): string =>
  text
    .normalize('NFKD')
    .toLowerCase()
    .replace(/\p{M}/gu, '')
    .replace(/[ßæœøłđðþıς]/g, (letter) => PLAIN_LETTERS[letter] ?? letter)

/** The scripts that are written without spaces, and the mark that lengthens a vowel in Japanese. */
const SCRIPTS = String.raw`\p{sc=Han}\p{sc=Hiragana}\p{sc=Katakana}\p{sc=Thai}ー`
const UNSPACED = String.raw`[[${SCRIPTS}]&&[\p{L}\p{N}]]`
const SPACED = String.raw`[[\p{L}\p{N}]--[${SCRIPTS}ʼ]]`
const APOSTROPHE = /['’‘ʼ`]/
const TOKEN = new RegExp(`(${UNSPACED}+)|${SPACED}+(?:${APOSTROPHE.source}${SPACED}+)*`, 'gv')
const GAP = new RegExp(String.raw`(${UNSPACED})[\s・·]+(?=${UNSPACED})`, 'gv')

/** A word with the parts that its apostrophes leave, or a run of unspaced text with its characters. */
export interface Token {
  text: string
  parts: string[]
  unspaced: boolean
}

const clip = (word: string) =>
  word.length > MAX_WORD_LENGTH ? word.slice(0, MAX_WORD_LENGTH).toWellFormed() : word

export const tokensOf = (folded: string): Token[] =>
  Array.from(folded.matchAll(TOKEN), ([text, run]) => {
    if (run) return { text, parts: [...run], unspaced: true }
    const parts = text.split(APOSTROPHE)
    return { text: clip(parts.join('')), parts: parts.map(clip), unspaced: false }
  })

/** Folded text without the spaces that some put between the parts of a Chinese or Japanese name. */
export const closedUp = (folded: string): string => folded.replace(GAP, '$1')

/** Each character with the next. Unspaced text is found by these, which keeps its order. */
export const pairsOf = (characters: string[]): string[] =>
  characters.slice(1).map((next, i) => characters[i] + next)

/** The words that a record's folded text is found by. */
export function wordsOf(folded: string): string[] {
  const words: string[] = []
  for (const { text, parts, unspaced } of tokensOf(closedUp(folded))) {
    for (const part of parts) words.push(part)
    if (unspaced) for (const pair of pairsOf(parts)) words.push(pair)
    else if (parts.length > 1) words.push(text)
  }
  return words
}

/** The ending of a singular, and what takes its place in the plural. The singular has three letters at least. */
const PLURALS = [
  [/^([a-z]{2,}[a-rt-z])$/, '$1s', /^([a-z]{2,}[a-rt-z])s$/, '$1'],
  [/^([a-z]{2,}(?:[sxzo]|ch|sh))$/, '$1es', /^([a-z]{2,}(?:[sxzo]|ch|sh))es$/, '$1'],
  [/^([a-z]+[^aeiou])y$/, '$1ies', /^([a-z]+[^aeiou])ies$/, '$1y'],
] as const

/** A word with its regular English plural or singular. */
export const formsOf = (word: string): string[] => [
  ...new Set([
    word,
    ...PLURALS.flatMap(([singular, toPlural, plural, toSingular]) => [
      word.replace(singular, toPlural),
      word.replace(plural, toSingular),
    ]),
  ]),
]
