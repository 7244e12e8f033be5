import { PosternError, problemsError, quote } from '@postern/capabilities/errors'
import type { Unprotected } from '@postern/client/publish/unprotected'
import type { Cli } from '../cli.ts'
import { count } from '../output/layout.ts'
import { confirm } from '../prompt.ts'

/** Keeps a publisher from giving away what they meant to sell. It is the SDK's `onUnprotected`. */
export async function checkUnprotected(
  cli: Cli,
  options: { public?: boolean; dryRun?: boolean },
  records: Unprotected[],
): Promise<void> {
  if (options.public) return
  const problems = records.flatMap(({ name, files }) =>
    files.map((field) => ({
      record: name,
      field,
      message: 'is a "file", which anyone can fetch whatever the price and conditions',
    })),
  )
  if (problems.length > 0) {
    throw problemsError(
      'InvalidRecords',
      problems,
      'Nothing was published. To sell it, use a schema in which the field is a "handle"; to give it away, add --public.',
    )
  }
  cli.note(
    `Nothing is private in ${count(records.length, 'record')}, such as ${quote(records[0]?.name ?? '')}: anyone can read plain fields, so nothing will be sold. What is for sale belongs in a "handle" field.`,
  )
  if (cli.interactive && !options.dryRun && !(await confirm(cli, 'Publish for anyone to read?', '--public')))
    throw new PosternError('Cancelled', 'Nothing was published.')
}
