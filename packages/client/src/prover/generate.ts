import { generateProof } from '@semaphore-protocol/proof'
import type { Artifacts, Proof, Statement } from './types.ts'

/** Semaphore's prover. Given a path, it reads only the identity's scalar, and it takes bytes where its types say paths. */
export const generate = (
  { secretScalar, path, message, scope, depth }: Statement,
  artifacts: Artifacts,
): Promise<Proof> => generateProof({ secretScalar } as never, path, message, scope, depth, artifacts as never)
