import assert from 'node:assert/strict'
import { generateKeyPairSync, randomBytes, sign, verify } from 'node:crypto'
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'
import { upload } from '@postern/capabilities/abilities/publish'
import { ed25519 } from '@ucanto/principal'
import * as Server from '@ucanto/server'
import * as CAR from '@ucanto/transport/car'
import { build } from 'esbuild'
import { inSeconds, newKey } from '../../test/support/wire.js'
import { beside, faster } from '../support/figures.js'
import { program } from '../support/processes.js'
import { requestFor, resultIn } from '../support/requests.js'
import { interleaved, median, timed } from '../support/sampling.js'
import { CACHE } from '../support/seeds.js'

export const title = 'decode, authorise and sign the receipt of a three-link invocation, store time aside'

const BATCH = 25
const RESULT = { manifest: null, resources: [`0x${'ab'.repeat(32)}`], changes: ['added'] }

/** Ours is bundled as it ships: the loader that runs the bench would slow each closure down. */
async function ourServer(service) {
  const outfile = join(CACHE, 'authoriser.mjs')
  const { dependencies } = (await import('postern/package.json', { with: { type: 'json' } })).default
  await build({
    entryPoints: [program('authoriser')],
    outfile,
    bundle: true,
    format: 'esm',
    platform: 'node',
    external: Object.keys(dependencies),
  })
  return (await import(pathToFileURL(outfile))).createAuthoriser(ed25519.format(service), RESULT)
}

/** It checks the resource and the pinned schema, and has no revocations to look up. */
function stockServer(service) {
  const { Schema, capability, provide, ok, fail } = Server
  const publish = capability({
    can: upload.can,
    with: Schema.did(),
    nb: Schema.struct({ schema: Schema.string(), price: Schema.string(), records: Schema.unknown().array() }),
    derives: (claimed, proof) =>
      claimed.with === proof.with && claimed.nb.schema === proof.nb.schema ? ok({}) : fail('Not delegated'),
  })
  const server = Server.create({
    id: service,
    codec: CAR.inbound,
    service: { publish: { upload: provide(publish, () => ok(RESULT)) } },
    validateAuthorization: () => ok({}),
  })
  return (request) => server.request(request)
}

/** Three delegations between four new keys. Gives a maker of invocations under them. */
async function newChain(service) {
  const [publisher, label, manager, agent] = await Promise.all(Array.from({ length: 4 }, newKey))
  const terms = { with: publisher.did(), expiration: inSeconds(800) }
  const link = (issuer, audience, limits, proofs) =>
    upload.delegate({ ...terms, issuer, audience, nb: { schema: 'music.v1', limits }, proofs })
  const first = await link(publisher, label, { minPrice: '100000' }, [])
  const second = await link(label, manager, { maxPrice: '900000' }, [first])
  const third = await link(manager, agent, { prefix: '2027/' }, [second])
  const nb = {
    schema: 'music.v1',
    price: '250000',
    records: [{ name: '2027/one', fields: { title: 'One' } }],
  }
  return () => requestFor(upload.invoke({ ...terms, issuer: agent, audience: service, nb, proofs: [third] }))
}

function nativeVerifyAndSign() {
  const { privateKey, publicKey } = generateKeyPairSync('ed25519')
  const payload = randomBytes(600)
  const signature = sign(null, payload, privateKey)
  return () => verify(null, payload, publicKey, signature) && sign(null, payload, privateKey)
}

export async function measure() {
  const service = await newKey()
  const [ours, stock] = [await ourServer(service), stockServer(service)]
  const known = await newChain(service)
  const unseen = async () => (await newChain(service))()

  /** The median of a batch. Every request is new, and is made before the clock starts. */
  const batch = (answer, newRequest) => async () => {
    const requests = []
    while (requests.length < BATCH) requests.push(await newRequest())
    const runs = []
    for (const request of requests) runs.push(await timed(() => answer(request)))
    for (const { result } of runs) if (result.body) assert.deepEqual(await resultIn(result.body), RESULT)
    return median(runs.map(({ ms }) => ms))
  }

  const times = await interleaved(
    { rounds: 15, warmUp: 10 },
    {
      unseen: batch(ours, unseen),
      stockUnseen: batch(stock, unseen),
      repeated: batch(ours, known),
      stockRepeated: batch(stock, known),
      native: batch(nativeVerifyAndSign(), () => {}),
    },
  )
  const native = ['one native verify and sign', times.native]
  return [
    faster(4, beside('a chain not seen before', times.unseen, 'ms', ['stock ucanto', times.stockUnseen])),
    faster(8, beside('a repeated chain', times.repeated, 'ms', ['stock ucanto', times.stockRepeated])),
    beside('a chain not seen before', times.unseen, 'ms', native),
    beside('a repeated chain', times.repeated, 'ms', native),
  ]
}
