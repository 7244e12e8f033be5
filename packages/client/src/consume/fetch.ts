import { isPosternError } from '@postern/capabilities/errors'
import { type Download, downloadOf } from '../content/download.ts'
import type { Abortable, Session } from '../session.ts'
import { invoke } from '../transport/invoke.ts'
import type { Wallet } from '../wallet.ts'
import { type Credential, isListed } from './credentials.ts'
import type { Selection, Target } from './entry.ts'

export interface FetchOptions extends Selection, Abortable {
  /** Signs in for conditions on what a wallet holds. That shows the wallet to the operator. */
  wallet?: Wallet
}

/** Asks for one field's content under one credential. */
export async function fetchAs(session: Session, target: Target, credential: Credential): Promise<Download> {
  const { field, kind } = target
  const { resource } = target.entry
  const opener =
    kind === 'encrypted'
      ? await (await import('../content/sealed.ts')).createOpener({ resource, field })
      : undefined
  const ask = async (version: number | undefined) =>
    invoke(
      { ...session, proofs: (await credential.proofs?.()) ?? session.proofs },
      credential,
      'content/fetch',
      {
        resource,
        field,
        version,
        signIn: await credential.signIn?.(),
        recipient: opener?.recipient,
      },
    )
  const ticket = await ask(target.version)
  return downloadOf(session, {
    resource,
    field,
    ticket,
    renew: () => ask(ticket.version),
    decrypt: opener && ((ciphertext) => opener.decrypt(ticket.key ?? '', ciphertext)),
  })
}

/** Throws what `fetchAs` would, but takes none of a delegation's uses where the delegation alone decides. */
export async function probeAs(session: Session, target: Target, credential: Credential): Promise<undefined> {
  const authorityIsEnough = credential.with && !isListed(target.entry, credential.with)
  // A refusal takes no use, and this one comes only with authority.
  const asked = authorityIsEnough ? { ...target, version: Number.MAX_SAFE_INTEGER } : target
  await fetchAs(session, asked, credential).catch((error) => {
    if (!authorityIsEnough || !isPosternError(error, 'VersionNotFound')) throw error
  })
}
