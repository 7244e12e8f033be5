import { createPublicKey, generateKeyPairSync, sign } from 'node:crypto'
import * as Principal from '@ipld/dag-ucan/did'
import * as Signature from '@ipld/dag-ucan/signature'
import { findChains } from '@postern/capabilities/chains'
import { scopeOf } from '@postern/capabilities/scope'
import { ed25519 } from '@ucanto/principal'
import { expect, test } from 'vitest'
import { bodyOf, give, posingAs, quickKey } from '../../../../test/support/ucan.js'
import { createIdentity } from './identity.ts'
import { requestReader } from './request.ts'

const identity = createIdentity(ed25519.format(await ed25519.generate()))
const [owner, agent, forger] = await Promise.all([quickKey(), quickKey(), quickKey()])
const open = { can: '*', with: owner.did() }
const call = { can: 'publish/remove', nb: { schema: 'music', names: ['a'] } }
const demand = { call, with: owner.did(), scope: scopeOf(call) }

/** `depth` layers of `width` links, in which each cites all of the layer above. `first` makes the top ones. */
async function lattice(width, depth, first) {
  const layer = (make) => Promise.all(Array.from({ length: width }, make))
  const layers = [await layer(first)]
  while (layers.length < depth) {
    const proofs = layers.at(-1).map(({ cid }) => cid)
    layers.push(await layer(() => give(agent, agent, open, { proofs })))
  }
  return layers
}

/** The outcome of the search, how often it looked at a link's audience or grants, and the signatures it checked. */
async function search(layers) {
  const invocation = await give(agent, agent, open, { proofs: layers.at(-1).map(({ cid }) => cid) })
  const request = requestReader(identity)(bodyOf([invocation], layers.flat()))
  const work = { looks: 0, signatures: 0 }
  for (const { cid } of layers.flat()) {
    const token = request.token(cid, 'proof')
    for (const [key, count] of Object.entries({
      audience: 'looks',
      capabilities: 'looks',
      isSigned: 'signatures',
    })) {
      const value = token[key]
      Object.defineProperty(token, key, { get: () => ++work[count] && value })
    }
  }
  try {
    findChains(request, request.token(invocation.cid, 'invocation'), demand, identity)
    return { outcome: 'ok', ...work }
  } catch ({ name, details }) {
    return { outcome: details.reason ?? name, ...work }
  }
}

const SHAPES = [
  [8, 8],
  [32, 2],
]

test.each([
  ['ok', () => give(owner, agent, open)],
  ['scope', () => give(owner, agent, { ...open, nb: { limits: { prefix: 'b' } } })],
  ['time', () => give(owner, agent, open, { expiration: 1 })],
  ['audience', () => give(owner, forger, open)],
  ['unproven', () => give(forger, agent, open)],
  ['signature', () => give(posingAs(owner, forger), agent, open)],
])(
  'a lattice whose top is "%s" takes one look for each citation, and checks no needless signature',
  async (outcome, first) => {
    for (const [width, depth] of SHAPES) {
      const citations = width + width * width * (depth - 1)
      const work = await search(await lattice(width, depth, first))
      expect(work).toMatchObject({ outcome, signatures: { ok: 64, signature: width }[outcome] ?? 0 })
      expect(work.looks).toBeLessThanOrEqual(citations + 2 * 64)
    }
  },
)

test('no signature is checked past the eighth link', async () => {
  const work = await search(await lattice(2, 32, () => give(owner, agent, open)))
  expect(work).toMatchObject({ outcome: 'LimitExceeded', signatures: 16 })
})

test.each([
  [2048, 65537, true],
  [1024, 65537, false],
  [2048, 3, false],
])('an RSA key of %i bits with the exponent %i signs: %s', async (modulusLength, publicExponent, signs) => {
  const { privateKey } = generateKeyPairSync('rsa', { modulusLength, publicExponent })
  const der = createPublicKey(privateKey).export({ format: 'der', type: 'pkcs1' })
  const key = {
    did: () => Principal.decode(Uint8Array.of(0x85, 0x24, ...der)).did(),
    signatureAlgorithm: 'RS256',
    sign: (payload) => Signature.create(Signature.RS256, sign('sha256', payload, privateKey)),
  }
  const ucan = await give(key, agent, open)
  expect(
    requestReader(identity)(bodyOf([ucan]))
      .token(ucan.cid, 'proof')
      .isSigned(),
  ).toBe(signs)
})
