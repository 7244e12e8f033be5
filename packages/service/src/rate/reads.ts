import type { ReadName } from '@postern/capabilities/reads'
import type { Context } from '../context.ts'

/** Anyone can ask for these, and they must not use up the RPC that payments need. Each has an allowance of its own. */
const ASK_THE_CHAIN: ReadName[] = ['balance', 'health']

export async function countRead({ limiter }: Pick<Context, 'limiter'>, name: ReadName): Promise<void> {
  if (!ASK_THE_CHAIN.includes(name)) return
  if (limiter.isOver('reads', name)) throw limiter.refusal('reads', 'Buying and fetching go on as usual.')
  await limiter.count('reads', name)
}
