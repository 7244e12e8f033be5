import type { ArgumentsOf } from '@postern/capabilities/abilities'
import { PosternError } from '@postern/capabilities/errors'
import { type Goods, isPass } from './goods.ts'

type Offer = Pick<ArgumentsOf<'consume/register'>, 'commitment' | 'possession'>

/**
 * Semaphore cannot tell a leaf from a subtree, so a commitment that is the root of many identities would make one
 * payment many members. The two children of such a root hash to it as a public key does, but cannot sign.
 */
export async function checkPossession(goods: Goods, { commitment, possession }: Offer): Promise<void> {
  if (!possession) {
    if (!isPass(goods) && !goods.onChain) return
    throw new PosternError(
      'InvalidPossession',
      "This purchase needs `possession`, so nothing was paid. Send the identity's public key, and its signature of the commitment.",
    )
  }
  const { Identity } = await import('@semaphore-protocol/identity')
  const { publicKey, signature } = possession
  const key: [bigint, bigint] = [BigInt(publicKey[0]), BigInt(publicKey[1])]
  if (
    Identity.generateCommitment(key) === BigInt(commitment) &&
    Identity.verifySignature(BigInt(commitment), signature, key)
  )
    return
  throw new PosternError(
    'InvalidPossession',
    'The `possession` is not that of this commitment, so nothing was paid. Sign the commitment with the identity that it belongs to.',
  )
}
