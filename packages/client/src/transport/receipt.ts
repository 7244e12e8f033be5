import type { ServiceInfo } from '@postern/capabilities/answers'
import { PosternError } from '@postern/capabilities/errors'
import { CAR, Message } from '@ucanto/core'
import type { Link, Receipt } from '@ucanto/interface'
import { Verifier } from '@ucanto/principal/ed25519'
import { matchTheirCids } from '../blocks.ts'

/** The outcome of `invocation` in a response, once it is certain that this service gave it for that invocation. */
export async function outcomeOf(
  body: Uint8Array,
  invocation: Link,
  service: Pick<ServiceInfo, 'did' | 'key'>,
): Promise<Receipt['out']> {
  let fault: string
  try {
    const { roots, blocks } = CAR.decode(body)
    const message = Message.view({ root: roots[0]?.cid as Link, store: blocks })
    const receipt = message.get(invocation) as Receipt
    if (!(await matchTheirCids(blocks.values()))) fault = 'has a block that does not match its CID'
    else if (!receipt.ran.link().equals(invocation)) fault = 'answers another invocation'
    else if (receipt.issuer?.did() !== service.did) fault = 'is issued by someone else'
    else if ((await receipt.verifySignature(Verifier.parse(service.key))).error) {
      fault = "is not signed by the service's key"
    } else return receipt.out
  } catch {
    fault = 'is missing or cannot be read'
  }
  throw new PosternError(
    'InvalidResponse',
    `The receipt ${fault}, so it was not believed. Check the service's URL, and what stands between you and it.`,
  )
}
