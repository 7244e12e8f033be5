// A made-up catalogue of music, in which a record depends on its number alone.
import { createHash } from 'node:crypto'

export const TRACK = {
  title: { '@type': 'string' },
  artist: { '@type': 'string' },
  year: { '@type': 'number' },
}

const MOODS = 'low high late early quiet bright slow cold wild lost'.split(' ')
const THINGS = 'tide harbour river moon road winter garden signal letter field'.split(' ')

/** Each word of a title is in a tenth of the records, and each artist has twenty records. */
export function trackAt(number) {
  const [mood, thing, age] = createHash('sha256').update(`${number}`).digest()
  return {
    name: `track${number}`,
    fields: {
      title: `${MOODS[mood % 10]} ${THINGS[thing % 10]}`,
      artist: `band${Math.floor(number / 20)}`,
      year: 1975 + (age % 50),
    },
  }
}

export const tracks = (first, count) => Array.from({ length: count }, (_, i) => trackAt(first + i))
