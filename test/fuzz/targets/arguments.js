import { capabilities } from '@postern/capabilities/abilities'
import { holderMessage } from '@postern/capabilities/ids'
import { LIST_PURCHASES, signInMessage } from '@postern/capabilities/sign-in'
import { bodyOf } from '../../support/ucan.js'
import { newSalt, sha256 } from '../../support/wire.js'
import { mutateValue, spoil } from '../mutate.js'
import { DEFINITION, STORED } from '../world.js'
import { outcomeOfBody, signed } from './invoking.js'

const MOST = 1 << 20

/** A good call of each ability, and more of those that take much. `step` makes one that has not been made before. */
async function goodCalls({ url, wire, publisher, record, buyer, payer, operator, agent }, proof) {
  const { key, schema, payTo } = publisher
  const { resource } = record
  const contract = wire.info.token.address
  const access = {
    type: 'any',
    of: [
      {
        type: 'all',
        of: [{ type: 'paid' }, { type: 'window', from: '2020-01-01T00:00:00Z', until: 4102444800 }],
      },
      { type: 'allowlist', addresses: [buyer.wallet.address], dids: [key.did()] },
      { type: 'erc20', contract, min: '1' },
      { type: 'erc1155', contract, tokenId: '1' },
    ],
  }
  const gated = await wire.publish(publisher, 'gated', { access: access.of[1] })
  const service = { url, did: wire.info.did, chainId: wire.info.chainId }
  const expires = new Date(Date.now() + 3_600_000)
  async function signInFor(purpose) {
    const message = signInMessage({
      address: buyer.wallet.address,
      holder: agent.did(),
      service,
      expires,
      purpose,
    })
    return { message, signature: await buyer.wallet.signMessage({ message }) }
  }
  const [signIn, listing] = [await signInFor(), await signInFor(LIST_PURCHASES)]

  const blob = { name: 'staged', field: 'body', size: 5, sha256: sha256('hello'), contentType: 'text/plain' }
  const [{ upload, urls }] = (await wire.call(key, 'publish/blob/begin', { schema, blobs: [blob] })).blobs
  const etags = [(await fetch(urls[0], { method: 'PUT', body: 'hello' })).headers.get('etag')]
  const fields = {
    title: 'A song',
    year: 2027,
    live: true,
    mark: '0x00ff',
    tags: ['a', 'b'],
    about: { by: ['me'] },
  }
  const content = {
    body: { '@type': 'handle', uri: STORED.uri, contentType: 'text/plain' },
    cover: { '@type': 'file', uri: STORED.uri },
  }
  const announced = {
    secret: { '@type': 'encrypted', sha256: blob.sha256, size: 5, contentType: 'text/plain' },
  }
  const uploading = (name, fields, more) => ({
    schema,
    price: '10',
    records: [{ name, fields, price: '20' }],
    ...more,
  })
  const { root, size } = await wire.get(`/resources/${resource}/group`)
  const claim = {
    merkleTreeDepth: 20,
    merkleTreeRoot: root,
    nullifier: '1',
    message: String(holderMessage(agent.did())),
    scope: String(BigInt(resource)),
    points: [...'12345678'],
  }
  const offer = (step, changes) =>
    wire.offer({ ...payer, identity: { commitment: BigInt(step + 1) }, salt: newSalt() }, record, changes)

  const terms = { schema, price: '10', tickets: 5, prefix: 'songs/', maxPrice: '20', until: 4102444800 }
  const { pass } = await wire.call(key, 'pass/offer', { ...terms, name: 'season' })

  const calls = [
    [key, 'schema/register', (step) => ({ name: `fuzz.${step}`, definition: DEFINITION, agentId: 'agent' })],
    [key, 'publish/upload', (step) => uploading(`songs/${step}`, fields, { overwrite: true })],
    [key, 'publish/upload', (step) => uploading(`songs/${step}`, { title: '', ...content })],
    [key, 'publish/upload', (step) => uploading(`songs/${step}`, { title: '' }, { access })],
    [key, 'publish/upload', () => uploading(gated.name, { title: '', ...announced }, { dryRun: true })],
    [key, 'publish/remove', () => ({ schema, names: ['songs/three'] })],
    [
      key,
      'publish/blob/begin',
      () => ({
        schema,
        blobs: [
          { ...blob, field: 'secret', sealedSize: 200 },
          { ...blob, upload, from: 0 },
        ],
      }),
    ],
    [
      key,
      'publish/blob/finish',
      () => ({
        schema,
        blobs: [{ name: 'staged', field: 'body', upload, etags, sealed: { key: 'AAAA', sha256: resource } }],
      }),
    ],
    [agent, 'consume/register', async (step) => ({ ...(await offer(step)), selfPay: true })],
    [
      agent,
      'consume/status',
      () => ({ resource, commitment: String(buyer.identity.commitment), salt: buyer.salt }),
    ],
    [agent, 'consume/purchases', () => ({ signIn: listing, limit: 1 })],
    [agent, 'consume/claim', () => ({ resource, size, proof: claim })],
    [
      key,
      'content/fetch',
      () => ({ resource, field: 'body', version: 2, recipient: wire.info.sealingRecipient }),
    ],
    [agent, 'content/fetch', () => ({ resource: gated.resource, field: 'body', signIn })],
    [key, 'pass/offer', (step) => ({ ...terms, name: `pass ${step % 20}` })],
    [key, 'pass/withdraw', () => ({ name: 'season' })],
    [agent, 'pass/redeem', () => ({ pass, ticket: '1', size, proof: claim, resource, holder: agent.did() })],
    [key, 'account/openings', () => ({ name: 'season', cursor: Buffer.from('10x').toString('base64url') })],
    [key, 'account/configure', () => ({ payTo })],
    [key, 'account/sales', () => ({ limit: 1, cursor: Buffer.from('19').toString('base64url') })],
    [key, 'ucan/revoke', () => ({ ucan: proof.cid, proof: [proof.cid] })],
    [operator, 'ucan/revoke-all', () => ({ audience: key.did() })],
    [operator, 'operator/admit', () => ({ publisher: agent.did(), admitted: true })],
    [operator, 'operator/open', () => ({ open: true })],
  ]
  const missing = Object.keys(capabilities).filter((ability) => !calls.some(([, can]) => can === ability))
  if (missing.length > 0) throw new Error(`There is no good call of ${missing.join(', ')} to start from`)
  return calls
}

/** Well-signed invocations with spoilt arguments, or under a well-signed delegation with spoilt pins and limits. */
export async function argumentsOfCalls(world) {
  const { api, wire, publisher, agent } = world
  const revocable = await signed(publisher.key, agent, { can: '*', with: publisher.did })
  const calls = await goodCalls(world, revocable)
  const limits = {
    schema: publisher.schema,
    prefix: 'songs/',
    minPrice: '1',
    maxPrice: 100,
    fields: ['body'],
    stores: ['s3://own-store/songs/'],
    uses: 5,
  }

  return async (random, step) => {
    const [key, can, make] = random.pick(calls)
    const good = await make(step)
    let [issuer, nb, proofs] = [key, good, []]
    if (key === publisher.key && random.chance(0.25)) {
      const pin = random.pick(Object.keys(good))
      const terms = spoil(random, mutateValue, { limits, [pin]: good[pin] }, MOST)
      proofs = [await signed(key, agent, { can, with: key.did(), nb: terms })]
      issuer = agent
      nb = good
    } else nb = spoil(random, mutateValue, good, MOST)
    // What would be accepted here would leave the later cases nothing to buy.
    if (can === 'account/configure' && /^0x[0-9a-f]{40}$/i.test(nb?.payTo))
      nb = { ...nb, payTo: publisher.payTo }
    const invocation = await signed(issuer, wire.service, { can, with: key.did(), nb }, proofs)
    const body = bodyOf([invocation], [...proofs, revocable])
    return { input: { can, nb, proofs }, run: () => outcomeOfBody(api, body) }
  }
}
