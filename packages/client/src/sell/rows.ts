import { type Definition, type FieldDefinition, typeOf } from '@postern/capabilities/definition'
import { PosternError, quote } from '@postern/capabilities/errors'
import type { ColumnType } from '@postern/records/columns'
import { type NamedColumn, type SplitOptions, splitTable } from '@postern/records/split'
import { fold } from '@postern/records/table'
import { CONTENT, type Goods } from './goods.ts'
import type { Source, SourceFile } from './source-file.ts'

/** A schema says in its descriptions how its rows were sold, so that a later run can keep to that. */
const NAMES_THE_RECORD = "The record's name"
const COLUMNS_SOLD = 'A JSON object of the columns '

/** The columns that are private under a schema which a sale of rows registered. */
export function privateColumnsOf(definition: Definition): string[] {
  const description = definition[CONTENT]?.['@description'] ?? ''
  if (!description.startsWith(COLUMNS_SOLD)) return []
  try {
    return [JSON.parse(description.slice(COLUMNS_SOLD.length, description.lastIndexOf(']') + 1))]
      .flat()
      .map(String)
  } catch {
    return []
  }
}

const fieldName = ({ heading }: NamedColumn) =>
  heading === CONTENT ? `${CONTENT} (public)` : heading.replace(/^(?=@|__proto__$|\/$|\.\.?$)/, '_')

/** Each row of a table as one record. */
export async function rowsOf(source: Source, options: SplitOptions): Promise<Goods> {
  if (source.isFolder)
    throw new PosternError(
      'InvalidArguments',
      `--private takes the columns of one table, and ${quote(source.name)} is a folder.`,
    )
  const table = await splitTable(source.files[0] as SourceFile, options)
  const { shown, hidden } = table
  const privateColumns = hidden.map(({ heading }) => heading)
  const likelyNames = table.named ?? (await table.findNames())
  const fieldIn = (fields: Definition, column: NamedColumn) =>
    Object.hasOwn(fields, fieldName(column))
      ? fieldName(column)
      : Object.keys(fields).find((name) => fold(name) === fold(fieldName(column)))

  // Any field may be null, so that a later row with an empty cell still fits.
  const definition: Definition = Object.fromEntries([
    ...shown.map((column) => [
      fieldName(column),
      {
        '@type': `${column.type} | null`,
        ...(column === likelyNames && { '@description': NAMES_THE_RECORD }),
      },
    ]),
    [CONTENT, { '@type': 'handle', '@description': COLUMNS_SOLD + JSON.stringify(privateColumns) }],
  ])

  /** Other names would list every row again, and ask its buyers to pay again. So a schema's choice holds. */
  function namesUnder(fields: Definition, wasInferred: boolean) {
    const marked = shown.find(
      (column) => fields[fieldIn(fields, column) ?? '']?.['@description'] === NAMES_THE_RECORD,
    )
    return table.named ?? (wasInferred ? marked : likelyNames)
  }

  return {
    kind: 'rows',
    definition,
    privateColumns,
    publicColumns: shown.map(({ heading }) => heading),
    misfit(fields) {
      const exposed = hidden.find((column) => fieldIn(fields, column))
      if (exposed) return `${quote(exposed.heading)} is public in it, and what was published stays readable`
      // Names are public too, so a column without a field gives them only if it was meant to.
      const meantAsNames =
        table.named ?? (['name', 'tag'].includes(fold(likelyNames?.heading ?? '')) && likelyNames)
      const stray = shown.find((column) => !fieldIn(fields, column) && column !== meantAsNames)
      if (stray)
        return `it has no public field for the column ${quote(stray.heading)}. Unless anyone may read that, add it to --private or --ignore-column; if it names the records, give --name-column`
      const names = Object.keys(fields).find((name) => fields[name]?.['@description'] === NAMES_THE_RECORD)
      if (names && !table.named && !namesUnder(fields, true))
        return `its records are named by a column ${quote(names)}`
      return undefined
    },
    async recordsUnder({ fields, contentField, definition }) {
      const names = namesUnder(fields, privateColumnsOf(definition).length > 0)
      if (!names) {
        options.note(
          'No public column names the rows, so they are named by their place, as row-1. A buyer keeps that place when rows move, so add new ones at the end, or give a --name-column.',
        )
      }
      const placed = shown.flatMap((column) => {
        const field = fieldIn(fields, column)
        return field
          ? { heading: column.heading, field, type: typeOf(fields[field] as FieldDefinition).base }
          : []
      })
      const types = new Map(placed.map(({ heading, type }) => [heading, type as ColumnType]))
      return async function* () {
        for await (const { shown, hidden, ...row } of table.rows(names, types)) {
          const values = placed.map(({ heading, field }) => [field, shown[heading]])
          const content = {
            content: new TextEncoder().encode(JSON.stringify(hidden)),
            contentType: 'application/json',
          }
          yield { ...row, fields: Object.fromEntries([...values, [contentField, content]]) }
        }
      }
    },
  }
}
