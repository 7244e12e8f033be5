import {
  type Definition,
  type FieldDefinition,
  isContentKind,
  isFieldDefinition,
  typeOf,
} from './definition.ts'

/** In `/records`, a parameter `<operator>.<field>=<value>` compares a public field with a value. */
export const operators = { field: '=', min: '>=', max: '<=', above: '>', below: '<' } as const
export type Operator = keyof typeof operators

/** The operator and the field that a parameter names, if it is a filter. */
export function filterNamed(parameter: string): { operator: Operator; field: string } | undefined {
  const [, operator = '', field = ''] = /^(\w+)\.(.*)$/s.exec(parameter) ?? []
  return Object.hasOwn(operators, operator) ? { operator: operator as Operator, field } : undefined
}

export interface FilterField {
  /** As a filter names it, such as `place.city`. An array's elements have the array's path. */
  path: string
  /** `any` is an array or object without `items`, which may hold anything, also under longer paths. */
  type: 'string' | 'number' | 'boolean' | 'bytes' | 'any'
}

/** The fields of a schema that a search can filter by. Ranges are for numbers, and strings that hold ISO dates. */
export const filterFields = (definition: Definition, parent = ''): FilterField[] =>
  Object.entries(definition).flatMap(([name, field]) => fieldsAt(parent + name, field))

function fieldsAt(path: string, field: FieldDefinition): FilterField[] {
  const { base } = typeOf(field)
  if (isContentKind(base)) return []
  if (base !== 'array' && base !== 'object') return [{ path, type: base }]
  if (!field.items) return [{ path, type: 'any' }]
  return isFieldDefinition(field.items) ? fieldsAt(path, field.items) : filterFields(field.items, `${path}.`)
}
