import type { Progress } from '@postern/client/consume/progress'
import { Icon } from '../ui/icon.tsx'

const WORDS: Record<string, string> = {
  checking: 'Checking what you own',
  paying: 'Signing the payment',
  pending: 'Waiting for the chain',
  proving: 'Proving that you are a buyer',
  claiming: 'Claiming with a fresh key',
  fetching: 'Fetching',
}

/** The steps that have been taken, and the one that is under way. */
export const Phases = ({ steps }: { steps: Progress[] }) => (
  <>
    <ol class="phases" aria-live="polite">
      {steps.map(({ phase, note }, at) => (
        <li key={phase} aria-current={at === steps.length - 1 ? 'step' : undefined}>
          {at === steps.length - 1 ? <span class="spinner" /> : <Icon name="check" />}
          <span>
            {WORDS[phase] ?? 'Working'}
            {note && <small>{note}</small>}
          </span>
        </li>
      ))}
    </ol>
    <small>You can close or reload this page at any moment. You will not be charged twice.</small>
  </>
)
