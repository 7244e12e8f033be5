import { expect, test } from 'vitest'
import { lists, listsOf, wordsOf } from './terms.ts'

test.each([
  ['Björk’s Café, No.5', ['bjork', 's', 'cafe', 'no', '5']],
  ['İSTANBUL ıstanbul', ['istanbul', 'istanbul']],
  ['ŁÓDŹ Œuvre ﬁn Ａ', ['lodz', 'oeuvre', 'fin', 'a']],
  ['東京tower', ['東', '京', 'tower']],
  ['… 🌊', []],
])('the words of %s are %j', (text, words) => {
  expect(wordsOf(text)).toEqual(words)
})

test('a huge field is indexed in part, and crowds out no other', () => {
  const many = Array.from({ length: 3000 }, (_, i) => `w${i}`)
  const artist = 'The Harbour Choir of the Far Side'
  const own = listsOf({ name: 'a', schema: 's', owner: 'o', fields: { a: many, b: many.join(' '), artist } })
  for (const list of [lists.value('artist', artist), lists.word('side'), lists.word('w1000')])
    expect(own).toContain(list)
  expect(own.size).toBe(3 + 1024 + 128)
})
