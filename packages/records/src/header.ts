import { type FieldDefinition, typeOf } from '@postern/capabilities/definition'
import { quote } from '@postern/capabilities/errors'
import { toNfc } from '@postern/capabilities/scalars'
import { Fault } from './fault.ts'
import type { ReadOptions } from './row.ts'

/** Where each part of a record is in a table's rows. */
export interface Columns {
  name: number
  price: number | undefined
  fields: { index: number; name: string; definition: FieldDefinition }[]
  /** The columns that are read, or left out on purpose. Any other must be empty. */
  known: Set<number>
}

/** "Release Date", "release_date" and "releaseDate" are one heading. */
const fold = (heading: string) =>
  (toNfc(heading)?.normalize('NFKC') ?? heading).toLowerCase().replace(/[\s_\p{Cf}-]/gu, '')

/** Headings of the record's own name and price. No field starts with "@", so those two are never in doubt. */
const NAME_HEADINGS = ['@name', 'name', 'tag']
const PRICE_HEADINGS = ['@price', 'price']

/** How many different headings among `cells` mean something under the schema. */
export function countHeadings(cells: string[], { schema }: ReadOptions): number {
  const known = new Set([...NAME_HEADINGS, ...PRICE_HEADINGS, ...Object.keys(schema.definition).map(fold)])
  return new Set(cells.map(fold).filter((heading) => known.has(heading))).size
}

function fieldFor(heading: string, names: string[]): string | undefined {
  const exact = toNfc(heading.trim()) ?? heading
  if (names.includes(exact)) return exact
  const [name, other] = names.filter((candidate) => fold(candidate) === fold(heading))
  if (name === undefined || other === undefined) return name
  throw new Fault(
    `the column ${quote(heading)} may be ${quote(name)} or ${quote(other)}. Spell it as the schema does`,
  )
}

/** Reads a header row. A column that would be dropped is a Fault, unless it is to be ignored. */
export function readHeader(cells: string[], { schema, ignoreColumns = [], note }: ReadOptions): Columns {
  const ignored = new Set(ignoreColumns.map(fold))
  const fields: Columns['fields'] = []
  const others = new Map<string, number>()
  const known = new Set<number>()
  for (const [index, heading] of cells.entries()) {
    if (heading.trim() === '') continue
    known.add(index)
    if (ignored.has(fold(heading))) continue
    const name = fieldFor(heading, Object.keys(schema.definition))
    if (name === undefined ? others.has(fold(heading)) : fields.some((field) => field.name === name)) {
      throw new Fault(`the column ${quote(heading)} is there twice. Keep one`)
    }
    if (name === undefined) others.set(fold(heading), index)
    else fields.push({ index, name, definition: schema.definition[name] as FieldDefinition })
  }
  const take = (headings: string[]) => {
    const heading = headings.find((candidate) => others.has(candidate)) ?? ''
    const index = others.get(heading)
    others.delete(heading)
    return index
  }
  const fieldCalled = (heading: string) => fields.find((field) => fold(field.name) === heading)
  const name = take(NAME_HEADINGS) ?? fieldCalled('name')?.index
  const price = take(PRICE_HEADINGS)

  if (name === undefined) throw new Fault('the header has no column "name", for the name of each record')
  const [stray] = [...others.values()].map((index) => quote(cells[index] ?? ''))
  if (stray !== undefined) {
    throw new Fault(
      `the column ${stray} is not among the schema's fields (${Object.keys(schema.definition).join(', ')}). Rename it, or leave it out with --ignore-column ${stray}`,
    )
  }
  for (const [field, definition] of Object.entries(schema.definition)) {
    if (fields.some((column) => column.name === field)) continue
    if (!typeOf(definition).nullable)
      throw new Fault(`the header has no column ${quote(field)}, which the schema asks for`)
  }
  if (price === undefined && fieldCalled('price')) {
    note('The column "price" is the schema\'s field. For what each record sells at, add a column "@price".')
  }
  return { name, price, fields, known }
}
