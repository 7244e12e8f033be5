import type { Download } from '../content/download.ts'
import { loadProver } from '../prover.ts'
import { during, type Session } from '../session.ts'
import { buyerOf, recall } from './buyer.ts'
import { anonymityOf, type Claim, type ClaimOptions, claimAs } from './claim.ts'
import { entryOf, isPublic, type RecordRef, type Selection, targetOf } from './entry.ts'
import { fetchContent, mayBeClaimed, open, openAsHolder } from './fetch.ts'
import type { Progress } from './progress.ts'
import { type PurchaseOptions, type PurchaseResult, purchaseAs } from './purchase.ts'

export interface BuyOptions extends PurchaseOptions, ClaimOptions, Selection {}

export interface Bought extends Download {
  purchase: PurchaseResult
  /** Absent if no claim was needed. */
  claim?: Claim
}

/** Purchase, claim and fetch, each only if it is needed. */
export async function buy(base: Session, ref: RecordRef, given: BuyOptions): Promise<Bought> {
  const options = { ...given }
  const session = during(base, options)
  const minAnonymity = anonymityOf(options)
  const buyer = await buyerOf(session, await entryOf(session, ref))
  const target = await targetOf(session, buyer.entry, options)

  function onProgress(progress: Progress) {
    if (progress.phase === 'paying' || progress.phase === 'pending') void loadProver(session.provingKeys)
    options.onProgress?.(progress)
  }
  let download: Download | undefined
  const purchase = await purchaseAs(buyer, [target], { ...options, onProgress }, async (target, way) => {
    download = await open(session, target, way)
    return download
  })
  if (isPublic(target)) download = await fetchContent(session, buyer.entry, options)
  if (download) return { ...download, purchase }

  const known = await recall(buyer)
  if (known.state === 'claimed' || (mayBeClaimed(known) && minAnonymity === 0)) {
    onProgress({ phase: 'fetching' })
    const { opened, denial } = await openAsHolder(buyer, target, options.wallet)
    if (opened) return { ...opened, purchase }
    if (known.state === 'claimed' && !denial?.details.paymentWouldOpen) throw denial
  }
  const claim = await claimAs(buyer, options)
  onProgress({ phase: 'fetching' })
  const { opened, denial } = await openAsHolder(buyer, target, options.wallet)
  if (!opened) throw denial
  return { ...opened, purchase, claim }
}
