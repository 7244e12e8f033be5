import { Canvas, mix } from './canvas.ts'
import { curve, randomFor } from './random.ts'
import { HEADINGS, type SampleShop, slugOf } from './shop.ts'

const TABLES: [
  title: string,
  topic: string,
  unit: string,
  typical: number,
  price: string,
  ground: number,
  ink: number,
][] = [
  ['Tides at Nowhere Bay', 'sea', 'cm', 240, '0.50', 0x14323f, 0x8fd6cf],
  ['Rain on the Paper Isles', 'weather', 'mm', 12, '0.35', 0xdfe6e0, 0x2c5a70],
  ['Wind at Cape Perhaps', 'weather', 'knots', 18, '0.35', 0x33293f, 0xf0b48a],
  ['Puffins Counted', 'wildlife', 'birds', 900, '0', 0xf0dfb8, 0xb5431d],
  ['Sea Warmth, Outer Banks of If', 'sea', 'celsius', 14, '0.60', 0x7a2a25, 0xf8d9a6],
]

const STATIONS = ['north', 'harbour', 'south']
const DAYS = 365

function chart(title: string, ground: number, ink: number): Blob {
  const random = randomFor(title)
  const canvas = new Canvas(640, ground)
  const [slow, quick] = [curve(random, 2), curve(random, 3)]
  for (let line = 0; line < 16; line++) {
    const height = (x: number) =>
      0.16 +
      0.046 * line +
      0.07 * slow(x + 0.03 * line) +
      0.05 * Math.sin(Math.PI * x) * quick(1.4 * x - 0.05 * line)
    canvas.below(height, mix(ground, ink, 0.35 + (0.65 * line) / 15), 0.007)
  }
  return canvas.png()
}

function linesOf(title: string, unit: string, typical: number): string[] {
  const random = randomFor(title)
  const season = curve(random, 5)
  const rows = Array.from({ length: DAYS }, (_, day) => [
    new Date(Date.UTC(2025, 0, day + 1)).toISOString().slice(0, 10),
    ...STATIONS.map(() =>
      (typical * (1 + 0.4 * season(day / DAYS) + 0.1 * random())).toFixed(typical > 100 ? 0 : 1),
    ),
  ])
  return [['day', ...STATIONS.map((station) => `${station}_${unit}`)], ...rows].map((row) => row.join(','))
}

export const tables: SampleShop = {
  schema: 'field-data.v1',
  definition: {
    ...HEADINGS,
    topic: { '@type': 'string' },
    updated: { '@type': 'string' },
    rows: { '@type': 'number' },
    sample: { '@type': 'string' },
    table: { '@type': 'handle' },
  },
  records: () =>
    TABLES.map(([title, topic, unit, typical, price, ...colours], at) => {
      const lines = linesOf(title, unit, typical)
      return {
        name: `${slugOf(title)}.csv`,
        price: `${price}usdc`,
        fields: {
          title,
          shop: 'Nowhere Observatory',
          description:
            'A year of daily readings from three stations that do not exist. Every number is made up.',
          topic,
          updated: `2026-0${at + 1}-15`,
          rows: DAYS,
          sample: lines.slice(0, 5).join('\n'),
          cover: chart(title, ...colours),
          table: new Blob([`${lines.join('\n')}\n`], { type: 'text/csv' }),
        },
      }
    }),
}
