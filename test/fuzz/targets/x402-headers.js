import { createSIWxPayload } from '@x402/extensions/sign-in-with-x'
import { newWallet } from '../../support/wire.js'
import { payloadFor, requiredIn, withId } from '../../support/x402.js'
import { mutateText, spoil } from '../mutate.js'
import { nameOfAnswer } from '../verdict.js'

/** Lambda takes headers of about this length. */
const MOST = 8000

const encoded = (text) => Buffer.from(text).toString('base64')

/** Spoils one string or number somewhere in `value`. */
function spoilLeaf(random, value) {
  if (typeof value !== 'object' || value === null) return spoil(random, mutateText, String(value), 2000)
  const key = random.pick(Object.keys(value))
  return Object.assign(structuredClone(value), { [key]: spoilLeaf(random, value[key]) })
}

/** Payments of both versions and sign-ins, spoilt, from a wallet with no money. None may be given the content. */
export async function x402Headers({ api, url, record }) {
  const [wallet, path] = [newWallet(), `/x402/${record.resource}`]

  async function goodHeaders() {
    const { extensions, ...payment } = withId(await payloadFor(wallet, url + path), 'pay_0123456789abcdef')
    const { scheme, network } = payment.accepted
    const { info, supportedChains } = requiredIn(await fetch(url + path)).extensions['sign-in-with-x']
    return {
      'payment-signature': { ...payment, extensions },
      'x-payment': { x402Version: 1, scheme, network, payload: payment.payload },
      'sign-in-with-x': await createSIWxPayload({ ...info, ...supportedChains[0] }, wallet, url + path),
    }
  }

  return async (random) => {
    const [name, good] = random.pick(Object.entries(await goodHeaders()))
    const text = JSON.stringify(good)
    const header = random.pick([
      () => encoded(JSON.stringify(spoilLeaf(random, JSON.parse(text)))),
      () => encoded(JSON.stringify(spoilLeaf(random, JSON.parse(text)))),
      () => encoded(spoil(random, mutateText, text, MOST)),
      () => spoil(random, mutateText, encoded(text), MOST),
    ])()
    return {
      input: { [name]: header },
      // A header that is still well signed leaves its marks against replay.
      mayLeave: /"(?:nonce|payment-id|invocation)#/,
      async run() {
        const answer = await api({ path, headers: { [name]: header } })
        if (answer.status < 400) throw new Error('A wallet that never paid was served.')
        return nameOfAnswer(answer)
      },
    }
  }
}
