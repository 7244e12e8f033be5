import type { Definition } from '@postern/capabilities/definition'
import { type Problem, problemsError } from '@postern/capabilities/errors'
import { checkRecord } from '@postern/capabilities/record'

/** Holds an upload's records against their schema. A refusal lists every problem. */
export function checkRecords(
  definition: Definition,
  records: { name: string; fields: Record<string, unknown> }[],
) {
  const problems: Problem[] = []
  const names = new Set<string>()
  const checked = records.map((record) => {
    const { fields, problems: own } = checkRecord(definition, record)
    problems.push(...own)
    if (names.has(record.name)) problems.push({ record: record.name, message: 'is in the upload twice' })
    names.add(record.name)
    return { name: record.name, fields }
  })
  if (problems.length > 0)
    throw problemsError(
      'InvalidRecords',
      problems,
      'Nothing was published. Correct the records and upload again.',
    )
  return checked
}
