import type { ComponentChildren } from 'preact'
import { Dialog } from '../ui/dialog.tsx'
import { useLoad } from '../ui/hooks.ts'
import { When } from '../ui/states.tsx'

type Checkouts = typeof import('./checkouts.tsx')

interface Props {
  title: string
  onClose(): void
  children(checkouts: Checkouts): ComponentChildren
}

/** The dialog of a purchase. The SDK loads when it opens. */
export function CheckoutDialog({ title, onClose, children }: Props) {
  const loaded = useLoad(() => import('./checkouts.tsx'))
  return (
    <Dialog title={title} onClose={onClose}>
      <When loaded={loaded}>{children}</When>
    </Dialog>
  )
}
