import { expect, test } from 'vitest'
import { fold, formsOf, wordsOf } from './words.ts'

test.each([
  ['Björk’s Café, No.5', ['bjork', 's', 'bjorks', 'cafe', 'no', '5']],
  ['İSTANBUL ıstanbul', ['istanbul', 'istanbul']],
  ['ŁÓDŹ Œuvre ﬁn Ａ', ['lodz', 'oeuvre', 'fin', 'a']],
  ['東京tower', ['東', '京', '東京', 'tower']],
  ['… 🌊', []],
])('the words of %s are %j', (text, words) => {
  expect(wordsOf(fold(text))).toEqual(words)
})

test.each(['tide tides', 'box boxes', 'city cities', 'glass glasses', 'movie movies', 'bus buses'])(
  'either of "%s" finds the other',
  (pair) => {
    const [singular, plural] = pair.split(' ')
    expect(formsOf(singular)).toContain(plural)
    expect(formsOf(plural)).toContain(singular)
  },
)

test('short words, numbers and a double s are no plurals', () => {
  for (const [word, other] of [
    ['is', 'i'],
    ['its', 'it'],
    ['1990s', '1990'],
    ['loss', 'los'],
  ])
    expect(formsOf(word)).not.toContain(other)
})
