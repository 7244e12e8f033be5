import { Canvas, mix } from './canvas.ts'
import { curve, randomFor } from './random.ts'
import { HEADINGS, type SampleShop, slugOf } from './shop.ts'

/** The sky's top and bottom, the sun, and the farthest and nearest hills. */
type Palette = [number, number, number, number, number]

const PRINTS: [title: string, light: string, year: number, price: string, Palette][] = [
  ['Ember Ridge', 'dusk', 2026, '0.80', [0xe8734a, 0xfbd9a0, 0xfff3d6, 0xd9805f, 0x3a1f33]],
  ['Moon over Slate Fell', 'night', 2025, '0.60', [0x101d36, 0x3f6485, 0xf4ecd2, 0x4c7190, 0x0b1424]],
  ['The Apricot Dunes', 'noon', 2026, '0.50', [0xf3dcc0, 0xfaf0dc, 0xd4502a, 0xeebc8b, 0x9c4426]],
  ['First Light, Fern Valley', 'dawn', 2024, '0.75', [0xbfd8cc, 0xfbeec8, 0xf0a63c, 0xa3bfa0, 0x173a33]],
  ['Heather and Smoke', 'dusk', 2023, '0.40', [0x6a5590, 0xf3b9a5, 0xffe8d0, 0xb688a5, 0x271c40]],
  ['Thaw', 'dawn', 2025, '0.45', [0xa9c9dd, 0xf6ece4, 0xe9725a, 0xc5d5e0, 0x2b4c6b]],
  ['Barley Moon', 'night', 2022, '1.20', [0x16343c, 0x4f7d70, 0xf5c65e, 0x55806b, 0x0e2126]],
  ['Red Sun, Salt Hills', 'noon', 2024, '0.90', [0xefe6d4, 0xf7f1e4, 0xc8371f, 0xc9c2b2, 0x25262b]],
]

const HILLS = 6

function landscape(title: string, [top, bottom, sun, far, near]: Palette, size: number): Blob {
  const random = randomFor(title)
  const canvas = new Canvas(size, top, bottom)
  canvas.disc(0.38 + 0.24 * random(), 0.27 + 0.1 * random(), 0.09 + 0.07 * random(), sun)
  const detail = title.includes('Dunes') ? 2 : 4 + Math.floor(2 * random())
  for (let hill = 0; hill < HILLS; hill++) {
    const ridge = curve(random, detail)
    canvas.below((x) => 0.49 + 0.082 * hill + 0.075 * ridge(x), mix(far, near, hill / (HILLS - 1)))
  }
  return canvas.png()
}

export const prints: SampleShop = {
  schema: 'landscape-prints.v1',
  definition: {
    ...HEADINGS,
    light: { '@type': 'string' },
    year: { '@type': 'number' },
    pixels: { '@type': 'number', '@description': 'The width and height of the full print' },
    print: { '@type': 'handle' },
  },
  records: () =>
    PRINTS.map(([title, light, year, price, palette]) => ({
      name: `${slugOf(title)}.png`,
      price: `${price}usdc`,
      fields: {
        title,
        shop: 'Make-Believe Press',
        description: `Six hills at ${light}, in a country that is on no map. Drawn by a program, one layer of colour at a time.`,
        light,
        year,
        pixels: 1000,
        cover: landscape(title, palette, 640),
        print: landscape(title, palette, 1000),
      },
    })),
}
