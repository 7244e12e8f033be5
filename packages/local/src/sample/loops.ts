import { Canvas, mix } from './canvas.ts'
import { randomFor } from './random.ts'
import { HEADINGS, type SampleShop, slugOf } from './shop.ts'

const LOOPS: [
  title: string,
  mood: string,
  bpm: number,
  price: string,
  ground: number,
  from: number,
  to: number,
][] = [
  ['Paper Lanterns', 'warm', 84, '0.25', 0x2a1a2e, 0x8c2f4a, 0xffc46b],
  ['Slow Tide', 'calm', 66, '0.25', 0xe9e2d0, 0x9cc3bd, 0x123c52],
  ['Clockwork Garden', 'bright', 124, '0.35', 0x17382f, 0x2f7552, 0xf1e58c],
  ['Marmalade', 'bright', 112, '0.30', 0xf6d9a8, 0xf0a04b, 0xa32a1a],
  ['Night Ferry', 'calm', 72, '0.25', 0x111a33, 0x2c3f86, 0xf2b8c6],
  ['Attic Waltz', 'warm', 96, '0.40', 0xe8c9c0, 0xcf8a82, 0x43203a],
]

const RATE = 16_000
const PENTATONIC = [0, 2, 4, 7, 9, 12, 14, 16]
const CHORDS = [0, -3, -7, -5]

function wav(samples: Float32Array): Blob {
  const bytes = Buffer.alloc(44 + 2 * samples.length)
  bytes.write('RIFF....WAVEfmt ....................data')
  const sizes = {
    4: bytes.length - 8,
    16: 16,
    20: 0x10001,
    24: RATE,
    28: 2 * RATE,
    32: 0x100002,
    40: bytes.length - 44,
  }
  for (const [at, value] of Object.entries(sizes)) bytes.writeUInt32LE(value, Number(at))
  for (const [at, sample] of samples.entries())
    bytes.writeInt16LE(Math.round(28_000 * Math.tanh(sample)), 44 + 2 * at)
  return new Blob([bytes], { type: 'audio/wav' })
}

/** Four bars for a music box: a wandering tune over a bass. */
function tune(title: string, bpm: number): Float32Array {
  const random = randomFor(title)
  const step = Math.round((30 * RATE) / bpm)
  const samples = new Float32Array(32 * step)
  function pluck(start: number, semitones: number, seconds: number) {
    const turn = (2 * Math.PI * 330 * 2 ** (semitones / 12)) / RATE
    for (let at = 0; at < seconds * RATE; at++) {
      const level = 0.3 * Math.min(1, at / 60) * (1 - at / (seconds * RATE)) ** 3
      const place = (start + at) % samples.length
      samples[place] =
        (samples[place] ?? 0) + level * Math.sin(turn * at + 2 * level * Math.sin(2 * turn * at))
    }
  }
  for (let beat = 0, degree = 3; beat < 32; beat++) {
    degree = Math.max(0, Math.min(PENTATONIC.length - 1, degree + Math.round(4 * random() - 2)))
    if (beat % 2 === 0 || random() < 0.6) pluck(beat * step, PENTATONIC[degree] ?? 0, 0.9)
    if (beat % 4 === 0) pluck(beat * step, (CHORDS[beat >> 3] ?? 0) - 12, 1.6)
  }
  return samples
}

function sleeve(title: string, ground: number, from: number, to: number): Blob {
  const random = randomFor(title)
  const canvas = new Canvas(640, ground)
  const [angle, rings] = [7 * random(), 6 + Math.floor(4 * random())]
  for (let ring = 0; ring < rings; ring++) {
    const shift = (0.36 * ring) / rings
    const [x, y] = [0.5 + 0.6 * shift * Math.cos(angle), 0.5 + 0.6 * shift * Math.sin(angle)]
    canvas.disc(x, y, 0.4 - shift, mix(from, to, ring / (rings - 1)))
  }
  return canvas.png()
}

export const loops: SampleShop = {
  schema: 'music-box-loops.v1',
  definition: {
    ...HEADINGS,
    mood: { '@type': 'string' },
    tempo: { '@type': 'number', '@description': 'Beats a minute' },
    instruments: { '@type': 'array', items: { '@type': 'string' } },
    preview: { '@type': 'file' },
    track: { '@type': 'handle' },
  },
  records: () =>
    LOOPS.map(([title, mood, tempo, price, ...colours]) => {
      const samples = tune(title, tempo)
      return {
        name: `${slugOf(title)}.wav`,
        price: `${price}usdc`,
        fields: {
          title,
          shop: 'Imaginary Records',
          description: `Four ${mood} bars that join end to start. No musician was involved: it is all sine waves.`,
          mood,
          tempo,
          instruments: ['music box', 'bass'],
          cover: sleeve(title, ...colours),
          preview: wav(samples.subarray(0, 4 * RATE)),
          track: wav(samples),
        },
      }
    }),
  pass: { name: 'Any four loops', price: '0.80usdc', tickets: 4 },
}
