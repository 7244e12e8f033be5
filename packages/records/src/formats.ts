import type { Grid, GridOptions, Input } from './grid.ts'
import { headOf } from './text.ts'

interface Format {
  name: string
  extensions: string[]
  /** How a file starts, as Latin-1, for one whose extension is none of the list's. */
  starts?: RegExp
  load(): Promise<{ open(input: Input, options: GridOptions): Promise<Grid> }>
}

/** Every format of table. Each is loaded when a file needs it. A file that fits none is taken as the first. */
const FORMATS: [Format, ...Format[]] = [
  { name: 'csv', extensions: ['csv', 'tsv'], load: () => import('./formats/csv.ts') },
  {
    name: 'json',
    extensions: ['json', 'jsonl', 'ndjson'],
    starts: /^[\s\0ï»¿ÿþ]*[[{]/,
    load: () => import('./formats/json.ts'),
  },
  {
    name: 'xlsx',
    extensions: ['xlsx', 'xlsm'],
    starts: /^PK\p{Cc}{2}/u,
    load: () => import('./formats/xlsx.ts'),
  },
]

const extensionOf = (name: string): string => /\.(\w+)$/.exec(name)?.[1]?.toLowerCase() ?? ''

/** The format that a file's name tells, if any. */
export const formatNamed = (name: string): Format | undefined =>
  FORMATS.find(({ extensions }) => extensions.includes(extensionOf(name)))

export async function formatOf(input: Input): Promise<Format> {
  const head = String.fromCharCode(...(await headOf(input)))
  return formatNamed(input.name) ?? FORMATS.find(({ starts }) => starts?.test(head)) ?? FORMATS[0]
}
