import type { Definition } from '@postern/capabilities/definition'
import { isPosternError, PosternError, type Problem, problemsError } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import type { Session } from '../session.ts'
import { throwIfCancelled } from '../transport/http.ts'
import { type Draft, draftOf, type RecordInput } from './draft.ts'

/** Records are read up to three times, so any that do not fit in memory come from a function. */
export type Records = RecordInput[] | (() => Iterable<RecordInput> | AsyncIterable<RecordInput>)

export function eachOf(records: Records): Iterable<RecordInput> | AsyncIterable<RecordInput> {
  if (typeof records === 'function') return records()
  if (Array.isArray(records)) return records
  throw new PosternError(
    'InvalidArguments',
    'records must be an array, or a function that gives them anew each time.',
  )
}

/** Past this many problems the rest is not read, so that records that are wrong throughout stay cheap. */
const MAX_PROBLEMS = 1000

/** Checks every record and that its content is there, and throws all the problems together. */
export async function validate(
  session: Session,
  upload: { definition: Definition; records: Records; price: string | undefined },
  onRecord: (draft: Draft, contentBytes: number) => void,
): Promise<void> {
  const problems: Problem[] = []
  const origins = new Map<string, string | undefined>()
  for await (const input of eachOf(upload.records)) {
    throwIfCancelled(session)
    const { draft, problems: own } = draftOf(upload.definition, input)
    const { name, attachments } = draft
    const origin = input?.origin
    const report = (message: string, field?: string) =>
      problems.push({ record: name, field, message: origin ? `${message} (${origin})` : message })
    problems.push(...own)
    if (origins.has(name)) report(`has the name of ${origins.get(name) ?? 'an earlier record'}`)
    else origins.set(name, origin && `the record at ${origin}`)
    if ((input?.price ?? upload.price) === undefined) report('has no price, and neither has the upload')

    let bytes = 0
    for (const { field, kind, content } of attachments) {
      if (kind === 'encrypted' && !session.info.sealingRecipient)
        report('is sealed, and the service has no sealing key', field)
      try {
        const size = await content.source.size()
        if (size > limits.blobBytes) report(`is larger than the limit of ${limits.blobBytes} bytes`, field)
        bytes += size
      } catch (error) {
        if (!isPosternError(error)) throw error
        report(error.message.replace(/\.$/, ''), field)
      }
    }
    if (problems.length >= MAX_PROBLEMS) break
    onRecord(draft, bytes)
  }
  if (problems.length > 0)
    throw problemsError('InvalidRecords', problems, 'Nothing was published; correct that and try again.')
  if (origins.size === 0)
    throw new PosternError('InvalidArguments', 'There are no records to publish. Give at least one.')
}
