import { delegate, invoke } from '@ucanto/core'
import type * as UCAN from '@ucanto/interface'
import type * as z from 'zod'
import type { Limits } from './caveats.ts'
import type { DID } from './scalars.ts'

interface Envelope extends UCAN.UCANOptions {
  issuer: UCAN.Signer
  with: DID
}

export interface Capability<
  Can extends UCAN.Ability = UCAN.Ability,
  Nb extends z.ZodObject = z.ZodObject,
  Ok extends z.ZodType = z.ZodType,
> {
  can: Can
  /** One sentence on what it does. */
  summary: string
  /** Reads the arguments. An unknown argument is an error. */
  nb: Nb
  /** Reads the result. */
  ok: Ok
  /** An invocation for any ucanto connection, with a fresh nonce. */
  invoke(options: Envelope & { nb: z.input<Nb> }): UCAN.IssuedInvocationView
  /** A delegation of this capability. An argument in `nb` is pinned; ranges go in `nb.limits`. */
  delegate(options: Envelope & { nb?: Partial<z.input<Nb>> & { limits?: Limits } }): Promise<UCAN.Delegation>
}

export type Arguments<C extends Capability> = z.output<C['nb']>
export type Result<C extends Capability> = z.output<C['ok']>

/** Defines a capability once: its parser, its types, `.invoke` and `.delegate`. */
export function capability<
  Can extends UCAN.Ability,
  Nb extends z.ZodObject,
  Ok extends z.ZodType,
>(definition: { can: Can; summary: string; nb: Nb; ok: Ok }): Capability<Can, Nb, Ok> {
  const { can } = definition
  return {
    ...definition,
    invoke: ({ with: subject, nb, ...envelope }) =>
      invoke({
        nonce: crypto.randomUUID(),
        ...envelope,
        capability: { can, with: subject, nb: withoutUndefined(nb) },
      }) as UCAN.IssuedInvocationView,
    delegate: ({ with: subject, nb, ...envelope }) =>
      delegate({
        ...envelope,
        capabilities: [{ can, with: subject, ...(nb && { nb: withoutUndefined(nb) }) }],
      }),
  }
}

/** IPLD has no `undefined`, so an optional value that is not set is left out. */
export function withoutUndefined<T>(value: T): T {
  if (Array.isArray(value)) return value.map(withoutUndefined) as T
  if (typeof value !== 'object' || value === null || Object.getPrototypeOf(value) !== Object.prototype)
    return value
  const entries = Object.entries(value).filter(([, item]) => item !== undefined)
  return Object.fromEntries(entries.map(([key, item]) => [key, withoutUndefined(item)])) as T
}
