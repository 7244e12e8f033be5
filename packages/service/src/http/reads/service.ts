import { limits } from '@postern/capabilities/limits'
import { jsonRead } from './read.ts'

const recipients = new Map<string, Promise<string>>()

function recipientOf(identity: string): Promise<string> {
  const recipient =
    recipients.get(identity) ?? import('age-encryption').then((age) => age.identityToRecipient(identity))
  recipients.set(identity, recipient)
  return recipient
}

export const service = jsonRead<'service'>(
  async ({ identity, options: { chain, relayer, sealingKeys, signInOrigins, registry, agentRegistry } }) => ({
    did: identity.did,
    key: identity.key,
    chainId: chain.id,
    token: chain.token,
    limits,
    sealingRecipient: sealingKeys?.[0] && (await recipientOf(sealingKeys[0])),
    minSponsoredPrice: String(relayer.minSponsoredPrice),
    blockMilliseconds: chain.blockMilliseconds,
    possession: true,
    checksums: true,
    inline: true,
    prefix: true,
    registry: registry?.address,
    agentRegistry,
    signInOrigins,
  }),
)

export const didDocument = jsonRead<'didDocument'>(async ({ identity: { did, key } }) => {
  const publicKeyMultibase = key.slice('did:key:'.length)
  const id = `${did}#${publicKeyMultibase}`
  return {
    '@context': ['https://www.w3.org/ns/did/v1', 'https://w3id.org/security/suites/ed25519-2020/v1'],
    id: did,
    ...(did !== key && { alsoKnownAs: [key] }),
    verificationMethod: [{ id, type: 'Ed25519VerificationKey2020', controller: did, publicKeyMultibase }],
    authentication: [id],
    assertionMethod: [id],
  }
})
