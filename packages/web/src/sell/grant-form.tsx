import type { DID } from '@postern/capabilities/scalars'
import { createKey, describeDelegation, formatDelegation } from '@postern/client'
import type { Grant } from '../account/kept.ts'
import type { Session } from '../account/session.ts'
import { shortId, unitsOf } from '../catalogue/words.ts'
import { Check, Field, PriceField } from '../ui/field.tsx'
import { useTask } from '../ui/hooks.ts'
import { Problem } from '../ui/states.tsx'
import { SchemaField } from './schema-field.tsx'

export interface Issued {
  grant: Grant
  /** Set if the agent's key was made here. */
  key?: string | undefined
}

const ABILITIES = {
  'publish/upload': 'Publish records',
  'publish/remove': 'Remove records',
  'schema/register': 'Register schemas',
  'content/fetch': 'Read your private content',
  'account/sales': 'Read your sales',
}

const DAY_MILLISECONDS = 86_400_000

export function GrantForm({
  session: { client, kept },
  onIssued,
}: {
  session: Session
  onIssued(issued: Issued): void
}) {
  const task = useTask()
  const issue = task.submit(async (field, data) => {
    const { did: to, key } = field('did') ? { did: field('did') as DID, key: undefined } : await createKey()
    const revocation = await kept.revocations.get(to)
    const delegation = await client.delegations.create({
      to,
      can: data.getAll('can').map(String),
      limits: {
        schema: field('schema') || undefined,
        prefix: field('prefix') || undefined,
        minPrice: field('minPrice') ? unitsOf(field('minPrice')) : undefined,
      },
      expires: new Date(Date.now() + Number(field('days')) * DAY_MILLISECONDS),
      after: revocation ? [revocation] : [],
    })
    const { cid, text, expires } = describeDelegation(delegation)
    const grant = {
      cid,
      label: field('label') || 'An agent',
      audience: to,
      description: text.replace(to, shortId(to)).replaceAll(`for ${client.did}`, 'for you'),
      delegation: await formatDelegation(delegation),
      time: Date.now() / 1000,
      expires,
    }
    await kept.grants.set(cid, grant)
    onIssued({ grant, key })
  })
  return (
    <form class="panel stack" onSubmit={issue}>
      <h2>Give an agent rights</h2>
      <Field label="What you call it" name="label" placeholder="Nightly uploader" />
      <Field
        label="Its DID"
        name="did"
        placeholder="did:key:…"
        spellcheck={false}
        hint="Leave it blank to make a key for the agent."
      />
      <fieldset class="choices">
        <legend>It may</legend>
        {Object.entries(ABILITIES).map(([can, label]) => (
          <Check name="can" value={can} label={label} defaultChecked={can === 'publish/upload'} />
        ))}
      </fieldset>
      <SchemaField client={client} label="Only in the schema" />
      <Field label="Only names that start with" name="prefix" placeholder="Any" />
      <div class="columns">
        <PriceField label="Lowest price" name="minPrice" placeholder="Any" />
        <Field
          label="For how many days"
          name="days"
          type="number"
          min={1}
          max={3650}
          defaultValue="7"
          required
        />
      </div>
      <Problem error={task.error} />
      <button type="submit" class="primary" disabled={task.busy}>
        Make the delegation
      </button>
    </form>
  )
}
