import type { Listing } from '@postern/capabilities/answers'
import type { Definition } from '@postern/capabilities/definition'
import { filterFields } from '@postern/capabilities/filters'
import { fieldFor } from './summary.ts'
import { isIsoDate } from './words.ts'

/** One filter of the search form. A `choice` has all the values that there are, and `text` some of them. */
export interface Facet {
  path: string
  kind: 'number' | 'date' | 'choice' | 'text'
  values: string[]
}

const MOST_FACETS = 12
const MOST_VALUES = 20
const LONGEST_VALUE = 60

function valuesAt(value: unknown, [key, ...rest]: string[]): unknown[] {
  if (Array.isArray(value)) return value.flatMap((item) => valuesAt(item, key ? [key, ...rest] : []))
  if (value === null || value === undefined) return []
  if (key === undefined) return [value]
  return Object.hasOwn(Object(value), key) ? valuesAt(Reflect.get(Object(value), key), rest) : []
}

/** A schema's filters. Its types do not tell a date or a category from prose, so some of its records do. */
export function facetsOf(definition: Definition, sample: Listing[], isWhole: boolean): Facet[] {
  const fields = sample[0]?.fields ?? {}
  const headings = (['title', 'shop', 'blurb'] as const).map((role) => fieldFor(role, fields))
  return filterFields(definition)
    .filter(({ path, type }) => !headings.includes(path) && type !== 'bytes' && type !== 'any')
    .flatMap(({ path, type }): Facet[] => {
      if (type === 'boolean') return [{ path, kind: 'choice', values: ['true', 'false'] }]
      const seen = sample.flatMap((record) => valuesAt(record.fields, path.split('.')))
      if (seen.length === 0 && isWhole) return []
      if (type === 'number') return [{ path, kind: 'number', values: [] }]
      if (seen.length > 0 && seen.every(isIsoDate)) return [{ path, kind: 'date', values: [] }]
      const values = [...new Set(seen.filter((value) => typeof value === 'string'))].sort()
      if (values.some((value) => value.length > LONGEST_VALUE)) return []
      const kind = isWhole && values.length <= MOST_VALUES ? 'choice' : 'text'
      return [{ path, kind, values: values.slice(0, MOST_VALUES) }]
    })
    .slice(0, MOST_FACETS)
}
