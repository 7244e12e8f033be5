import type { Pass } from '@postern/capabilities/answers'
import { count } from '@postern/capabilities/text'
import { useEffect, useState } from 'preact/hooks'
import { findKept } from '../account/kept.ts'
import { labelOf } from '../catalogue/words.ts'
import { useLoad } from '../ui/hooks.ts'
import { Icon } from '../ui/icon.tsx'
import { CheckoutDialog } from './checkout-dialog.tsx'
import { heldOf } from './holdings.ts'

async function standingOf(pass: Pass) {
  const store = (await findKept())?.passes
  const rounds = ((await store?.keys()) ?? []).filter((key) => key.startsWith(`round.${pass.pass}.`))
  const purchases = (await Promise.all(rounds.map((key) => store?.get(key)))) as {
    purchase: { state: string }
  }[]
  const [held] = await heldOf([pass])
  return { held, isPending: purchases.some(({ purchase }) => purchase.state === 'pending') }
}

export function BuyPass({ pass }: { pass: Pass }) {
  const { value: { held, isPending } = {}, reload } = useLoad(() => standingOf(pass))
  const [isOpen, setOpen] = useState(false)
  useEffect(() => void (isPending && setOpen(true)), [isPending === undefined])
  function onClose() {
    setOpen(false)
    reload()
  }
  return (
    <div class="row">
      {held && held.left !== 0 && (
        <p class="good">
          <Icon name="check" />{' '}
          {held.left === null ? 'You hold this pass' : `${count(held.left, 'ticket')} left`}
        </p>
      )}
      {(isPending || (pass.forSale && (!held?.purchases || held.left === 0))) && (
        <button type="button" class="primary large" onClick={() => setOpen(true)}>
          {isPending ? 'Finish the purchase' : held?.purchases ? 'Buy it again' : 'Buy the pass'}
        </button>
      )}
      {isOpen && (
        <CheckoutDialog title={labelOf(pass.name)} onClose={onClose}>
          {({ PassCheckout }) => <PassCheckout pass={pass} />}
        </CheckoutDialog>
      )}
    </div>
  )
}
