import type { Entry } from '@postern/capabilities/answers'
import { useEffect, useState } from 'preact/hooks'
import { findKept, isBought } from '../account/kept.ts'
import { attachmentsOf, type Summary } from '../catalogue/summary.ts'
import { labelOf } from '../catalogue/words.ts'
import { useLoad } from '../ui/hooks.ts'
import { CheckoutDialog } from './checkout-dialog.tsx'
import { heldOf } from './holdings.ts'

/** Where the user stands with a record, as far as this browser knows. It asks the service nothing. */
async function standingOf({ resource, passes = [] }: Entry) {
  const purchase = await (await findKept())?.purchases.get(resource)
  if (isBought(purchase)) return 'owned'
  if (purchase?.state === 'pending') return 'pending'
  const held = await heldOf(passes)
  if (held.some(({ opened }) => opened.some((one) => one.resource === resource))) return 'owned'
  const isLive = (until = Number.POSITIVE_INFINITY) => until > Date.now() / 1000
  return held.some(({ left, pass }) => left !== 0 && isLive(pass.until)) ? 'ticket' : 'none'
}

export function BuyRecord({ entry, summary, price }: { entry: Entry; summary: Summary; price: string }) {
  const standing = useLoad(() => standingOf(entry))
  const [opening, setOpening] = useState<{ field: string; isResumed?: boolean }>()
  const fields = attachmentsOf(entry.fields).flatMap((file) => (file['@type'] === 'file' ? [] : file.field))
  // Only on arrival: a dialog that the user closes stays closed.
  useEffect(() => {
    if (standing.value === 'pending') setOpening((now) => now ?? { field: fields[0] ?? '', isResumed: true })
  }, [standing.value === undefined])

  const verb = {
    owned: 'Open',
    pending: 'Finish the purchase',
    ticket: 'Open with a ticket',
    none: entry.forSale && price !== '0' ? 'Buy' : 'Open',
  }[standing.value ?? 'none']
  function onClose() {
    setOpening(undefined)
    standing.reload()
  }
  return (
    <div class="row">
      {(verb === 'Open' ? fields : fields.slice(0, 1)).map((field) => (
        <button type="button" class="primary large" onClick={() => setOpening({ field })}>
          {verb === 'Open' && fields.length > 1 ? `Open ${labelOf(field).toLowerCase()}` : verb}
        </button>
      ))}
      {opening && (
        <CheckoutDialog title={summary.title} onClose={onClose}>
          {({ RecordCheckout }) => <RecordCheckout entry={entry} summary={summary} {...opening} />}
        </CheckoutDialog>
      )}
    </div>
  )
}
