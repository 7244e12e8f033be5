import { isPosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import type { StoredPass } from '../adapters/dynamodb/passes.ts'
import type { StoredRecord } from '../adapters/dynamodb/records.ts'
import type { Context } from '../context.ts'

/** What can be bought, and has a group of its buyers. */
export type Goods = StoredRecord | StoredPass

export const isPass = (goods: object): goods is StoredPass => 'pass' in goods

/** The record or the pass that has this id. */
export async function goodsOf(
  { records, passes }: Pick<Context, 'records' | 'passes'>,
  id: Hex,
): Promise<Goods> {
  try {
    return await records.get(id)
  } catch (error) {
    const pass = isPosternError(error, 'ResourceNotFound') && (await passes.find(id))
    if (!pass) throw error
    return pass
  }
}
