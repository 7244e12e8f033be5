import type { Client } from '@postern/client'
import { Field } from '../ui/field.tsx'
import { useLoad } from '../ui/hooks.ts'
import { ownSchemas } from './lists.ts'

/** Suggests the publisher's schemas. One that is required starts with the newest. */
export function SchemaField({
  client,
  label,
  required,
}: {
  client: Client
  label: string
  required?: boolean
}) {
  const { value: schemas = [] } = useLoad(() => ownSchemas(client))
  return (
    <>
      <Field
        label={label}
        name="schema"
        list="schemas"
        required={required}
        placeholder={required ? '' : 'Any'}
        defaultValue={required ? schemas[0] : undefined}
      />
      <datalist id="schemas">
        {schemas.map((schema) => (
          <option value={schema} />
        ))}
      </datalist>
    </>
  )
}
