import * as z from 'zod'
import { isMap } from './scalars.ts'

// A UCAN does not say when it was made, and its issuer's clock may be wrong. So a revocation of everything has a
// random id, and only a delegation that names the id, which could not be known before, outlives it.

export const RevocationId = z.string().regex(/^[0-9a-f]{16}$/, 'must be the id that revoking everything gave')

const AFTER = 'postern/after@1'

/** The facts of a delegation that is made after these revocations. */
export const factsAfter = (ids: string[]): Record<string, string[]>[] =>
  ids.length > 0 ? [{ [AFTER]: [...new Set(ids)] }] : []

export const revocationsNamedIn = (facts: unknown[]): string[] =>
  facts
    .flatMap((fact) => (isMap(fact) && Array.isArray(fact[AFTER]) ? fact[AFTER] : []))
    .filter((id) => typeof id === 'string')
