import * as cbor from '@ipld/dag-cbor'
import { scopeOf } from '@postern/capabilities/scope'
import { chooseProofs } from '@postern/client/delegation/choose'
import { formatDelegation, readDelegation } from '@postern/client/delegation/codec'
import { describeDelegation } from '@postern/client/delegation/describe'
import { Absentee } from '@ucanto/principal'
import { blockOf, carOf, give, quickKey } from '../../support/ucan.js'
import { mutateBytes, mutateText, mutateValue, spoil } from '../mutate.js'
import { nameOfThrown } from '../verdict.js'
import { signed } from './invoking.js'

const MOST = 1 << 20

/** Delegations as strings and files. What is read is also described, chosen from and written out again. */
export async function delegationStrings() {
  const [owner, agent] = [await quickKey(), await quickKey()]
  const nb = {
    schema: 'songs',
    limits: { prefix: 'a/', minPrice: '1', fields: ['body'], stores: ['s3://b'], uses: 2 },
  }
  const grant = { can: 'publish/*', with: owner.did(), nb }
  // An account's delegation has no signature to check, so any damage to it is read in full.
  const unsigned = await give(Absentee.from({ id: 'did:mailto:example.com:owner' }), owner, grant, {
    facts: [{ a: 1 }],
  })
  const whole = await give(owner, agent, grant, { proofs: [unsigned] })
  const [string, archive] = [await formatDelegation(whole), (await whole.archive()).ok]
  const call = { can: 'publish/remove', nb: { schema: 'songs', names: ['a/1'] } }

  async function filed(above, terms) {
    const leaf = await signed(owner, agent, terms, [above])
    const root = blockOf({ 'ucan@0.9.1': leaf.cid })
    return carOf([root], [above, leaf, root])
  }
  const ways = [
    (random) => spoil(random, mutateText, string, MOST),
    (random) => spoil(random, mutateBytes, archive, MOST),
    (random) => Buffer.from(spoil(random, mutateBytes, archive, MOST)).toString('base64url'),
    (random) => filed(unsigned, spoil(random, mutateValue, grant, MOST)),
    (random) => filed(blockOf(spoil(random, mutateBytes, unsigned.bytes, MOST)), grant),
    (random) =>
      filed(blockOf(cbor.encode(spoil(random, mutateValue, cbor.decode(unsigned.bytes), MOST))), grant),
  ]

  async function read(input) {
    const delegation = await readDelegation(input)
    if (/[\p{Cc}\p{Bidi_Control}]/u.test(describeDelegation(delegation).text))
      throw new Error('Control characters in the description')
    chooseProofs([delegation], agent.did(), { call, with: owner.did(), scope: scopeOf(call) })
    await formatDelegation(delegation)
    return 'ok'
  }
  return async (random) => {
    const input = await random.pick(ways)(random)
    return { input, run: () => read(input).catch(nameOfThrown) }
  }
}
