import { PosternError } from '@postern/capabilities/errors'
import type { RecordRef } from '@postern/client'
import { resourceOf } from '@postern/client/consume/entry'
import { codeOf } from '@postern/client/file-error'
import { named } from './failure.ts'
import type { Session } from './session.ts'

/** Runs `spend`. If it fails with the money moved, or perhaps moved, the error's `purchase` says so. */
export async function spending<T>({ journal }: Session, ref: RecordRef, spend: () => Promise<T>): Promise<T> {
  try {
    return await spend()
  } catch (error) {
    const { state = 'unpaid' } = (await journal?.get(resourceOf(ref))) ?? {}
    if (state === 'unpaid' || codeOf(error) === 'EPIPE') throw error
    const { name, message, details } = named(error)
    throw new PosternError(name, message, { ...details, purchase: state === 'pending' ? state : 'paid' })
  }
}
