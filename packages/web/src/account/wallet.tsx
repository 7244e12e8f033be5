import { useState } from 'preact/hooks'
import { Copy } from '../ui/copy.tsx'
import { Dialog } from '../ui/dialog.tsx'
import { Check } from '../ui/field.tsx'
import { useTask } from '../ui/hooks.ts'
import { Problem } from '../ui/states.tsx'
import { Funds } from './funds.tsx'
import { Phrase } from './phrase.tsx'
import type { Session } from './session.ts'
import { WithSession } from './setup.tsx'
import { forget } from './store.ts'

function Removal({ session, onClose }: { session: Session; onClose(): void }) {
  const task = useTask()
  return (
    <Dialog title="Remove the phrase?" onClose={onClose}>
      <form
        class="stack"
        onSubmit={task.submit(() => forget(session.identity).then(() => location.reload()))}
      >
        <p>
          The phrase, the library and the list of agents leave this browser. Your copy of the words brings
          back your money and purchases. Without it they are lost for good. Tickets that you were given, and
          what they opened, come back only from their own string.
        </p>
        <Check label="I have my copy of the words" required />
        <Problem error={task.error} />
        <button type="submit" class="danger">
          Remove it
        </button>
      </form>
    </Dialog>
  )
}

function Wallet({ session }: { session: Session }) {
  const [dialog, setDialog] = useState<'phrase' | 'removal'>()
  const onClose = () => setDialog(undefined)
  return (
    <div class="halves">
      <section class="panel stack">
        <h2>This page's wallet</h2>
        <Funds session={session} />
        <small>
          Asking for the balance shows the operator this wallet at your IP address. Leave some time between
          that and opening a record.
        </small>
      </section>
      <section class="panel stack">
        <h2>Your phrase</h2>
        <p>
          It is your wallet, your purchases and your name as a publisher. The command line takes the same
          words:
        </p>
        <Copy text={`postern init --restore --service ${location.origin}`} label="the command" />
        <p>Your public name, for a list or an operator who admits publishers:</p>
        <Copy text={session.identity.did} label="your DID" />
        <div class="row">
          <button type="button" onClick={() => setDialog('phrase')}>
            Show the words
          </button>
          <button type="button" class="danger" onClick={() => setDialog('removal')}>
            Remove from this browser
          </button>
        </div>
      </section>
      {dialog === 'phrase' && (
        <Dialog title="Your phrase" onClose={onClose}>
          <Phrase seed={session.identity.seed} />
        </Dialog>
      )}
      {dialog === 'removal' && <Removal session={session} onClose={onClose} />}
    </div>
  )
}

export const Page = () => (
  <WithSession why="One phrase is your wallet and all your purchases.">
    {(session) => <Wallet session={session} />}
  </WithSession>
)
