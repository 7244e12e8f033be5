import type { Facet } from '../catalogue/facets.ts'
import type { Query } from '../catalogue/search.ts'
import { labelOf, plain } from '../catalogue/words.ts'
import { Field, Select } from '../ui/field.tsx'

interface RangeProps {
  label: string
  names: [string, string]
  isDate?: boolean
  query: Query
}

export const Range = ({ label, names, isDate, query }: RangeProps) => (
  <fieldset class={isDate ? 'range dates' : 'range'}>
    <legend dir="auto">{label}</legend>
    {names.map((name, end) => (
      <input
        name={name}
        {...(isDate ? { type: 'date' } : { inputmode: 'decimal' })}
        autocomplete="off"
        aria-label={`${label}, ${end ? 'to' : 'from'}`}
        placeholder={end ? 'To' : 'From'}
        defaultValue={query[name]}
      />
    ))}
  </fieldset>
)

const WORDS: Record<string, string> = { true: 'Yes', false: 'No' }

export function Filter({ facet: { path, kind, values }, query }: { facet: Facet; query: Query }) {
  const [label, name] = [labelOf(path), `field.${path}`]
  const chosen = query[name]
  if (kind === 'number' || kind === 'date')
    return (
      <Range label={label} names={[`min.${path}`, `max.${path}`]} isDate={kind === 'date'} query={query} />
    )
  if (kind === 'text')
    return (
      <Field
        label={label}
        name={name}
        placeholder={values[0] && `Such as ${values[0]}`}
        defaultValue={chosen}
      />
    )
  return (
    <Select label={label} name={name}>
      <option value="">Any</option>
      {[...new Set([...values, chosen ?? ''])].filter(Boolean).map((value) => (
        <option value={value} selected={value === chosen}>
          {Object.hasOwn(WORDS, value) ? WORDS[value] : plain(value)}
        </option>
      ))}
    </Select>
  )
}
