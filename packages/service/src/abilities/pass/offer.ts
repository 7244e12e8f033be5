import type { PassTerms } from '@postern/capabilities/answers'
import { PosternError, quote } from '@postern/capabilities/errors'
import { passId } from '@postern/capabilities/ticket'
import { nowSeconds } from '../../base/clock.ts'
import { addPass } from '../../catalog/add-pass.ts'
import type { PublisherLimits } from '../../rate/publishers.ts'
import type { Handler } from '../handler.ts'

const FIXED = ['schema', 'tickets', 'prefix', 'maxPrice', 'until'] as const

export const handle: Handler<'pass/offer', 'passes' | 'schemas' | PublisherLimits> = async (
  context,
  { subject: owner, nb },
) => {
  const { price, prefix, ...rest } = nb
  const pass = passId({ owner, name: nb.name })
  const asked: PassTerms = { pass, owner, ...rest, prefix: prefix || undefined, time: nowSeconds() }
  if (asked.until !== undefined && asked.until <= asked.time)
    throw new PosternError(
      'InvalidArguments',
      'The pass would have ended already. Give an `until` in the future.',
    )
  const terms = (await context.passes.findTerms(pass)) ?? (await addPass(context, asked))
  const changed = FIXED.filter((term) => terms[term] !== asked[term])
  if (changed.length > 0) {
    const was = changed.map((term) =>
      terms[term] === undefined
        ? `no ${term}`
        : `${term} ${quote(term === 'until' ? new Date(Number(terms.until) * 1000).toISOString() : String(terms[term]))}`,
    )
    throw new PosternError(
      'PassExists',
      `The pass ${quote(nb.name)} was offered with ${was.join(' and ')}, and only its price can change. Repeat those terms, or choose another name.`,
    )
  }
  await context.passes.offer(terms, price)
  return { pass }
}
