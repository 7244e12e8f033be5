import type { PassTerms } from '@postern/capabilities/answers'
import { PosternError } from '@postern/capabilities/errors'
import { limits } from '@postern/capabilities/limits'
import type { Context } from '../context.ts'
import { countPublished, type PublisherLimits } from '../rate/publishers.ts'

/** Stores a new pass's terms, and gives those that stand. */
export async function addPass(
  context: Pick<Context, 'passes' | 'schemas' | PublisherLimits>,
  terms: PassTerms,
): Promise<PassTerms> {
  const { passes, schemas } = context
  await schemas.get(terms.schema)
  if ((await passes.under(terms.owner, terms.schema)).length < limits.passesPerSchema) {
    await countPublished(context, terms.owner, { passes: 1 })
    return passes.addTerms(terms)
  }
  throw new PosternError(
    'LimitExceeded',
    `A publisher may have ${limits.passesPerSchema} passes under one schema, withdrawn ones included. Offer one of those again.`,
    { limit: limits.passesPerSchema },
  )
}
