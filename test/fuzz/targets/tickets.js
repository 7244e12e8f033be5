import { createHash } from 'node:crypto'
import * as cbor from '@ipld/dag-cbor'
import { signInMessage } from '@postern/capabilities/sign-in'
import { formatGift, readGift } from '@postern/client/passes/gift'
import { ed25519 } from '@ucanto/principal'
import { offerPass, possessionOf, proveTicket } from '../../support/passes.js'
import { bodyOf } from '../../support/ucan.js'
import { mutateBytes, mutateText, mutateValue, spoil } from '../mutate.js'
import { nameOfThrown } from '../verdict.js'
import { outcomeOfBody, signed } from './invoking.js'

const MOST = 1 << 20

/**
 * A real ticket, as the arguments of a redemption and as the string that `pass give` makes. The redemption is good
 * but for a condition that it cannot meet, so it passes every other check, and no case may change anything.
 */
export async function tickets({ url, api, wire, publisher, payer, agent }) {
  const pass = await offerPass(wire, publisher, 'tickets', { tickets: 5 })
  const purchase = { ...(await wire.offer(payer, pass)), possession: possessionOf(payer.identity) }
  while ((await wire.register(purchase)).status === 'pending');
  const { key, nb } = await proveTicket(wire, payer, pass, 3)
  const access = { type: 'all', of: [{ type: 'paid' }, { type: 'allowlist', addresses: [publisher.payTo] }] }
  const { resource } = await wire.publish(publisher, 'for another wallet', { access })
  const service = { url, did: wire.info.did, chainId: wire.info.chainId }
  const expires = new Date(Date.now() + 3_600_000)
  const message = signInMessage({ address: payer.wallet.address, holder: agent.did(), service, expires })
  const signIn = { message, signature: await payer.wallet.signMessage({ message }) }
  const good = { ...nb, resource, holder: agent.did(), signIn }

  const string = formatGift({
    service: service.did,
    pass: nb.pass,
    tickets: [{ ...nb, key: ed25519.format(key) }],
  })
  const [version, encoded] = string.split('.')
  const body = Buffer.from(encoded, 'base64url').subarray(4)
  const checked = (bytes) =>
    `${version}.${Buffer.concat([createHash('sha256').update(bytes).digest().subarray(0, 4), bytes]).toString('base64url')}`
  const strings = [
    (random) => spoil(random, mutateText, string, MOST),
    (random) => checked(spoil(random, mutateBytes, body, MOST)),
    (random) => checked(cbor.encode(spoil(random, mutateValue, cbor.decode(body), MOST))),
  ]
  const read = (text) =>
    readGift(text).then(
      () => 'ok',
      (error) =>
        error.message.includes(encoded.slice(200, 230)) ? Promise.reject(error) : nameOfThrown(error),
    )

  return async (random) => {
    if (random.chance(0.5)) {
      const input = random.pick(strings)(random)
      return { input, readOnly: true, run: () => read(input) }
    }
    const input = spoil(random, mutateValue, good, MOST)
    const request = bodyOf(
      [await signed(key, wire.service, { can: 'pass/redeem', with: key.did(), nb: input })],
      [],
    )
    return { input, readOnly: true, run: () => outcomeOfBody(api, request) }
  }
}
