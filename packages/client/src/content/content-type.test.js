import { expect, test } from 'vitest'
import { contentOf } from './source.ts'
import { survey } from './survey.ts'

const png = Buffer.from(
  '89504e470d0a1a0a0000000d4948445200000001000000010806000000' + '1f15c4890000000049444154',
  'hex',
)

test.each([
  ['bytes outweigh a wrong name', new File([png], 'cover.mp3'), 'image/png'],
  ['a name tells kinds of text apart', new File(['a,b\n'], 'table.csv'), 'text/csv'],
  ['text that starts like a bitmap stays text', Buffer.from('BMW sales by year'), 'text/plain'],
  ["a Blob's own type stands", new Blob([png], { type: 'image/apng' }), 'image/apng'],
  ['the unknown is bytes', new Uint8Array([0, 1, 2, 255]), 'application/octet-stream'],
  ['so is nothing at all', new Uint8Array(), 'application/octet-stream'],
])('%s', async (_, input, contentType) => {
  expect(await survey({}, { content: contentOf(input) }, () => {})).toMatchObject({ contentType })
})
