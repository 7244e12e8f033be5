import {
  type Definition,
  type FieldDefinition,
  isContentKind,
  typeOf,
} from '@postern/capabilities/definition'
import { quote } from '@postern/capabilities/errors'
import { toNfc } from '@postern/capabilities/scalars'
import { Fault } from './fault.ts'
import { fold } from './table.ts'

export interface HeaderOptions {
  schema: { name: string; definition: Definition }
  /** The column that holds the records' names, in place of "name". */
  nameColumn?: string
  /** Columns of a table to leave out. */
  ignoreColumns?: string[]
  note(text: string): void
}

/** Where each part of a record is in a table's rows. */
export interface Columns {
  name: number
  price: number | undefined
  fields: { index: number; name: string; definition: FieldDefinition }[]
}

/** Headings of the record's own name and price. No field starts with "@", so those two are never in doubt. */
const NAME_HEADINGS = ['@name', 'name', 'tag']
const PRICE_HEADINGS = ['@price', 'price']

/** The headings that mean something under the schema. */
export const expectedHeadings = ({ schema, nameColumn }: HeaderOptions): string[] => [
  ...(nameColumn === undefined ? NAME_HEADINGS : [nameColumn]),
  ...PRICE_HEADINGS,
  ...Object.keys(schema.definition),
]

/** The one of `names` that `heading` spells, if any. */
export function fieldFor(heading: string, names: string[]): string | undefined {
  const exact = toNfc(heading.trim()) ?? heading
  if (names.includes(exact)) return exact
  const [name, other] = names.filter((candidate) => fold(candidate) === fold(heading))
  if (name === undefined || other === undefined) return name
  throw new Fault(
    `the column ${quote(heading)} may be ${quote(name)} or ${quote(other)}. Spell it as the schema does`,
  )
}

/** Reads a header row. A column that would be dropped is a Fault, unless it is to be ignored. */
export function readHeader(
  cells: string[],
  { schema, nameColumn, ignoreColumns = [], note }: HeaderOptions,
): Columns {
  const ignored = new Set(ignoreColumns.map(fold))
  const fields: Columns['fields'] = []
  const others = new Map<string, number>()
  for (const [index, heading] of cells.entries()) {
    if (heading.trim() === '') continue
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
  const name =
    take(nameColumn === undefined ? NAME_HEADINGS : [fold(nameColumn)]) ??
    fieldCalled(fold(nameColumn ?? 'name'))?.index
  const price = take(PRICE_HEADINGS)

  if (name === undefined) {
    throw new Fault(
      `the header has no column ${quote(nameColumn ?? 'name')}, for the name of each record. Choose one with --name-column`,
    )
  }
  if (fields.some((field) => field.index === name && isContentKind(typeOf(field.definition).base)))
    throw new Fault('names are public, so a column of content cannot give them. Choose another --name-column')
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
  return { name, price, fields }
}
