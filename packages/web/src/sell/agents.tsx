import type { DID } from '@postern/capabilities/scalars'
import { readDelegation } from '@postern/client'
import { useState } from 'preact/hooks'
import type { Grant } from '../account/kept.ts'
import type { Session } from '../account/session.ts'
import { Copy } from '../ui/copy.tsx'
import { Dialog } from '../ui/dialog.tsx'
import { Field } from '../ui/field.tsx'
import { useLoad, useTask } from '../ui/hooks.ts'
import { Empty, Problem, When } from '../ui/states.tsx'
import { GrantForm, type Issued } from './grant-form.tsx'

const Handover = ({
  grant,
  secret,
  onClose,
}: {
  grant: Grant
  secret: string | undefined
  onClose(): void
}) => (
  <Dialog title={`For ${grant.label}`} onClose={onClose}>
    <p>{grant.description}</p>
    {secret && (
      <>
        <h3>POSTERN_KEY</h3>
        <Copy text={secret} label="the key" />
        <small>This is a secret, and it is shown only once.</small>
      </>
    )}
    <h3>POSTERN_PROOF</h3>
    <Copy text={grant.delegation} label="the delegation" />
  </Dialog>
)

const endOf = ({ isRevoked, expires }: Grant) =>
  isRevoked ? 'Revoked' : expires !== null && expires < Date.now() / 1000 ? 'Expired' : undefined

export function Agents({ session }: { session: Session }) {
  const { client, kept } = session
  const loaded = useLoad(async () => (await kept.grants.values()).sort((a, b) => b.time - a.time))
  const [issued, setIssued] = useState<Issued>()
  const [revoked, setRevoked] = useState('')
  const task = useTask()

  async function markRevoked(grants: Grant[]) {
    for (const grant of grants) await kept.grants.set(grant.cid, { ...grant, isRevoked: true })
    loaded.reload()
  }
  async function revoke(grant: Grant) {
    await client.delegations.revoke(await readDelegation(grant.delegation))
    await markRevoked([grant])
  }
  const revokeAll = task.submit(async (field) => {
    const to = field('audience') as DID
    await kept.revocations.set(to, (await client.delegations.revokeAll({ to })).revocation)
    await markRevoked((await kept.grants.values()).filter(({ audience }) => audience === to))
    setRevoked('All that you gave that DID is revoked.')
  })
  function onIssued(made: Issued) {
    setIssued(made)
    loaded.reload()
  }
  return (
    <div class="halves uneven">
      <GrantForm session={session} onIssued={onIssued} />
      <div class="stack">
        <Problem error={task.error} />
        <When loaded={loaded}>
          {(grants) =>
            grants.length === 0 ? (
              <Empty title="No agent yet">
                <p>An agent gets narrow rights that end by themselves. It never gets your phrase.</p>
              </Empty>
            ) : (
              grants.map((grant) => (
                <section key={grant.cid} class="panel stack">
                  <div class="row spread">
                    <h2>{grant.label}</h2>
                    {endOf(grant) ? (
                      <p class="muted">{endOf(grant)}</p>
                    ) : (
                      <div class="row">
                        <button type="button" class="small" onClick={() => setIssued({ grant })}>
                          Show
                        </button>
                        <button
                          type="button"
                          class="small danger"
                          disabled={task.busy}
                          onClick={() => task.run(() => revoke(grant))}
                        >
                          Revoke
                        </button>
                      </div>
                    )}
                  </div>
                  <small>{grant.description}</small>
                </section>
              ))
            )
          }
        </When>
        <form class="panel stack" onSubmit={revokeAll}>
          <div class="row bottom">
            <Field
              label="Revoke all that a DID was given, from anywhere"
              name="audience"
              placeholder="did:key:…"
              required
            />
            <button type="submit" class="danger" disabled={task.busy}>
              Revoke all
            </button>
          </div>
          <p role="status">{revoked}</p>
        </form>
      </div>
      {issued && <Handover grant={issued.grant} secret={issued.key} onClose={() => setIssued(undefined)} />}
    </div>
  )
}
