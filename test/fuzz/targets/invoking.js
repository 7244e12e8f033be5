import { randomUUID } from 'node:crypto'
import * as dagJson from '@ipld/dag-json'
import * as Principal from '@ipld/dag-ucan/did'
import { limits } from '@postern/capabilities/limits'
import { CAR } from '@ucanto/transport'
import { blockOf, receiptsIn } from '../../support/ucan.js'
import { inSeconds } from '../../support/wire.js'
import { nameOf, nameOfAnswer } from '../verdict.js'

const segment = (value) => Buffer.from(dagJson.encode(value)).toString('base64url')

/** A properly signed UCAN, whatever is in it. ucanto would tidy up or refuse much of that. */
export async function signed(issuer, audience, grant, proofs = []) {
  const claims = { att: [grant], exp: inSeconds(600), nnc: randomUUID() }
  const named = { iss: issuer.did(), aud: audience.did(), prf: proofs.map(({ cid }) => String(cid)) }
  const payload = `${segment({ alg: 'EdDSA', typ: 'JWT', ucv: '0.9.1' })}.${segment({ ...claims, ...named })}`
  return blockOf({
    ...claims,
    v: '0.9.1',
    iss: Principal.parse(named.iss),
    aud: Principal.parse(named.aud),
    prf: proofs.map(({ cid }) => cid),
    s: await issuer.sign(Buffer.from(payload)),
  })
}

export const postTo = (api, body) =>
  api({ method: 'POST', headers: { 'content-type': CAR.contentType }, body })

/** Sends a body, and gives `ok` if any of its invocations was carried out, or else the name of a refusal. */
export async function outcomeOfBody(api, body) {
  const answer = await postTo(api, body)
  if (answer.status !== 200) return nameOfAnswer(answer)
  if (answer.body.length > limits.requestBytes + 65_536)
    throw new Error('The answer is larger than a request may be')
  const names = receiptsIn(answer.body).map(({ out }) => (out.ok ? 'ok' : nameOf(out.error)))
  return names.includes('ok') ? 'ok' : names[0]
}
