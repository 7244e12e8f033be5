import { PosternError } from '@postern/capabilities/errors'
import type { ComponentChildren } from 'preact'
import { useState } from 'preact/hooks'
import { Field } from '../ui/field.tsx'
import { useLoad, useTask } from '../ui/hooks.ts'
import { Problem, When } from '../ui/states.tsx'
import { Phrase } from './phrase.tsx'
import { createIdentity, markWrittenDown, openSession, restoreIdentity, type Session } from './session.ts'
import type { Identity } from './store.ts'

interface Step {
  onDone(): void
  onBack(): void
}

/** A spelling checker may send what is typed to a server. */
const SECRET = { spellcheck: false, autocomplete: 'off', autocapitalize: 'none', required: true } as const

/** One place from each third of the phrase. */
const placesIn = (length: number) =>
  [0, 1, 2].map((third) => Math.floor(((third + Math.random()) * length) / 3))

function Confirm({ identity, onDone, onBack }: Step & { identity: Identity }) {
  const words = identity.seed.split(' ')
  const [places] = useState(() => placesIn(words.length))
  const task = useTask()
  const check = task.submit(async (field) => {
    const wrong = places.find((place) => field(`word${place}`).toLowerCase() !== words[place])
    if (wrong !== undefined)
      throw new PosternError('InvalidArguments', `Word ${wrong + 1} is not right. Look at the words again.`)
    await markWrittenDown(identity)
    onDone()
  })
  return (
    <form class="stack" onSubmit={check}>
      <h2>Check your copy</h2>
      <div class="columns">
        {places.map((place, at) => (
          <Field label={`Word ${place + 1}`} name={`word${place}`} autofocus={at === 0} {...SECRET} />
        ))}
      </div>
      <Problem error={task.error} />
      <div class="row">
        <button type="submit" class="primary">
          Confirm
        </button>
        <button type="button" onClick={onBack}>
          Show the words again
        </button>
      </div>
    </form>
  )
}

function WriteDown({ identity, onDone, onBack }: Step & { identity: Identity }) {
  const [isChecking, setChecking] = useState(false)
  if (isChecking) return <Confirm identity={identity} onDone={onDone} onBack={() => setChecking(false)} />
  return (
    <div class="stack">
      <h2>Write down these words</h2>
      <p>
        They are the only way back to your money and purchases. Whoever has them has both, and nobody can
        reset them.
      </p>
      <Phrase seed={identity.seed} />
      <div class="row">
        <button type="button" class="primary" onClick={() => setChecking(true)}>
          I have written them down
        </button>
        <button type="button" onClick={onBack}>
          Go back
        </button>
      </div>
    </div>
  )
}

function Restore({ onDone, onBack }: Step) {
  const task = useTask()
  const restore = task.submit(async (field) => {
    await restoreIdentity(field('phrase'))
    onDone()
  })
  return (
    <form class="stack" onSubmit={restore}>
      <h2>Use your phrase</h2>
      <label class="field">
        <span>The words, in order</span>
        <textarea name="phrase" rows={4} {...SECRET} />
        <small>
          A phrase from this shop or from “postern seed”. Never type the phrase of another wallet here.
        </small>
      </label>
      <Problem error={task.error} />
      <div class="row">
        <button type="submit" class="primary">
          Restore
        </button>
        <button type="button" onClick={onBack}>
          Go back
        </button>
      </div>
    </form>
  )
}

/** Leads to a seed that the user has a copy of. */
export function Setup({ why, onDone }: { why: string; onDone(): void }) {
  const [step, setStep] = useState<Identity | 'restore'>()
  const task = useTask()
  const steps = { onDone, onBack: () => setStep(undefined) }
  if (step === 'restore') return <Restore {...steps} />
  if (step) return <WriteDown identity={step} {...steps} />
  return (
    <div class="stack">
      <h2>No account, just 24 words</h2>
      <p>{why} It is made in this browser, never leaves it, and works in the command line too.</p>
      <Problem error={task.error} />
      <div class="row">
        <button
          type="button"
          class="primary"
          onClick={() => task.run(async () => setStep(await createIdentity()))}
        >
          Make my phrase
        </button>
        <button type="button" onClick={() => setStep('restore')}>
          I have a phrase
        </button>
      </div>
    </div>
  )
}

/** Shows `children` once there is a seed that is written down. */
export function WithSession(props: { why: string; children(session: Session): ComponentChildren }) {
  const loaded = useLoad(async () => (await openSession()) ?? null)
  return (
    <When loaded={loaded}>
      {(session) =>
        session?.identity.isWrittenDown ? (
          props.children(session)
        ) : (
          <section class="panel setup">
            <Setup why={props.why} onDone={loaded.reload} />
          </section>
        )
      }
    </When>
  )
}
