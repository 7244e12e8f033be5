import fc from 'fast-check'
import { expect, test } from 'vitest'
import { fileNameOf } from './file-name.ts'

function name(record, field, contentType = 'x/y') {
  const { stem, extension } = fileNameOf(record, { field, contentType })
  return stem + extension
}

test("a file name made from a publisher's text stays in its folder, is not hidden, and fits", () => {
  expect(name('2027/Mañana', 'audio', 'audio/mpeg')).toBe('2027_Mañana-audio.mp3')
  expect(name('../../.ssh', '../config', 'text/plain')).toBe('ssh-config.txt')
  expect(name('nul.', 'a')).toBe('recordnul-a.bin')
  const unit = fc.constantFrom(...'\x1b\r\n\u202e=-;"\\/. aé😀𠀀')
  const property = fc.property(fc.string({ unit, maxLength: 300, size: 'max' }), (text) =>
    [name(text, text), name(`${text}.txt`, 'content')].every(
      (each) => /^[^.\-/\\][^/\\\p{C}]*$/u.test(each) && Buffer.byteLength(each) < 240,
    ),
  )
  fc.assert(property, { seed: 1, numRuns: 300 })
})

test.each([
  ['2024/pier.jpg', 'content', 'image/jpeg', 'pier.jpg'],
  ['trip/My Photo (1).JPG', 'photo', 'image/jpeg', 'My Photo (1).JPG'],
  ['data.tar.gz', 'content', 'application/gzip', 'data.tar.gz'],
  ['model.safetensors', 'content', 'application/octet-stream', 'model.safetensors'],
  ['song.mp3', 'cover', 'image/png', 'song.mp3-cover.png'],
  ['j.doe', 'content', 'application/json', 'j.doe-content.json'],
  ['a/.env.local', 'content', 'text/plain', 'env.local'],
])('%s, field %s of type %s, is saved as %s', (record, field, type, expected) => {
  expect(name(record, field, type)).toBe(expected)
})

test('long names that differ only at the end get different file names', () => {
  const long = 'x'.repeat(230)
  expect(name(`${long}1`, 'a')).not.toBe(name(`${long}2`, 'a'))
  expect(name('a', `${long}1`)).not.toBe(name('a', `${long}2`))
  expect(name(`${long}1.txt`, 'content')).not.toBe(name(`${long}2.txt`, 'content'))
})
