// Keeps a publisher from giving away what they meant to protect.
import { PosternError, problemsError, quote } from '@postern/capabilities/errors'
import type { Unprotected } from '@postern/client/publish/unprotected'
import type { Cli } from '../cli.ts'
import { count } from '../output/layout.ts'
import { confirm } from '../prompt.ts'

/** The SDK's `onUnprotected`. */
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

/** The SDK's `onConditionsDropped`. A program is only told, since the first release let it go on. */
export async function checkConditionsDropped(
  cli: Cli,
  options: { dryRun?: boolean },
  names: string[],
): Promise<void> {
  cli.note(
    `This takes the conditions off ${count(names.length, 'record')}, such as ${quote(names[0] ?? '')}, and opens their content to anyone who pays the price. To keep them, give them with --access; if it is meant, give --access '{"type": "paid"}'.`,
  )
  if (!cli.interactive || cli.options.json || options.dryRun) return
  if (!(await confirm(cli, 'Take the conditions off?', '--access')))
    throw new PosternError('Cancelled', 'Nothing was published.')
}
