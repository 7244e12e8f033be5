import { PosternError, problemsError } from '@postern/capabilities/errors'
import { type Settlement, settlementOf } from '@postern/capabilities/manifest'
import type { Hex } from '@postern/capabilities/scalars'
import type { ApiOptions } from '../options.ts'

/**
 * How each record of an upload is settled. That is fixed when a record is first listed, since its buyers pay for
 * it and the Registry keeps it for good. An upload that says nothing leaves it as it is.
 */
export function settlementsOf(
  { registry }: Pick<ApiOptions, 'registry'>,
  { onChain, hook }: { onChain?: true | undefined; hook?: Hex | undefined },
  current: ((Settlement & { name: string }) | undefined)[],
): Settlement[] {
  const asked = settlementOf({ onChain: hook ? true : onChain, hook })
  if (asked.onChain && !registry) {
    throw new PosternError(
      'InvalidArguments',
      'This service has no Registry, so nothing can be settled on chain. Leave out onChain and hook, or ask the operator.',
    )
  }
  const problems = current.flatMap((record) => {
    if (!record || !asked.onChain || (record.onChain && (!hook || record.hook === hook))) return []
    const was = record.hook ? `with the hook ${record.hook}` : record.onChain ? 'with no hook' : 'off chain'
    return { record: record.name, message: `was first listed ${was}, and that never changes` }
  })
  if (problems.length > 0)
    throw problemsError('InvalidRecords', problems, 'Nothing was published. List it under another name.')
  return current.map((record) => (record ? settlementOf(record) : asked))
}
