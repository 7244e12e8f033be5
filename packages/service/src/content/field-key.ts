import type { Hex } from '@postern/capabilities/scalars'
import type { ApiOptions } from '../options.ts'

type Place = { resource: Hex; field: string }
type Keys = Pick<ApiOptions, 'sealingKeys'>

const sealing = () => import('@postern/capabilities/sealing')

/** A sealed field's key, if `wrapped` opens with one of the service's keys and was made for `place`. */
export async function openFieldKey(
  { sealingKeys = [] }: Keys,
  wrapped: string | undefined,
  place: Place,
): Promise<string | undefined> {
  return wrapped === undefined ? undefined : (await sealing()).unwrapKey(wrapped, place, sealingKeys)
}

/** Wraps a field's key to a caller. Gives nothing if `recipient` is not a usable age recipient. */
export async function wrapFieldKey(
  key: string,
  place: Place,
  recipient: string,
): Promise<string | undefined> {
  const { wrapKey } = await sealing()
  return wrapKey(key, place, recipient).catch(() => undefined)
}
