import type { Ability, ArgumentsOf, ResultOf } from '@postern/capabilities/abilities'
import type { DID } from '@postern/capabilities/scalars'
import type { StoredRecord } from '../adapters/dynamodb/records.ts'
import type { Request } from '../authority/request.ts'
import type { Token } from '../authority/token.ts'
import type { Context } from '../context.ts'

/** An invocation that has been authorised. */
export interface Input<Can extends Ability> {
  /** The `with`: whom it acts for. */
  subject: DID
  /** Who signed it. */
  issuer: DID
  /** Whether someone else invokes it, under the subject's delegation. */
  delegated: boolean
  nb: ArgumentsOf<Can>
  /** The record that `nb.resource` names, if authorising has read it already. */
  record: StoredRecord | undefined
  request: Request
  invocation: Token
  host: string | undefined
}

export type Handler<Can extends Ability, Needs extends keyof Context = keyof Context> = (
  context: Pick<Context, Needs>,
  input: Input<Can>,
) => Promise<ResultOf<Can>>
