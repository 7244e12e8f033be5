import type { Health } from '@postern/capabilities/answers'
import { nowSeconds } from '../../base/clock.ts'
import { toFailure } from '../../base/failure.ts'
import type { Context } from '../../context.ts'
import { json } from '../message.ts'
import type { Read } from './read.ts'

/** About the gas that is set aside for one sale. */
const SALE_GAS = 150_000n
const FEW_SALES = 20n

type Finding = { ok: boolean; detail: string }
const fine = (detail: string): Finding => ({ ok: true, detail })

/** Each check, and what to look at if it gets no answer. */
const CHECKS: Record<string, { run(context: Context): Promise<Finding>; advice: string }> = {
  database: {
    run: ({ accounts, identity }) => accounts.payTo(identity.did).then(() => fine('The table answers.')),
    advice: "The table does not answer. Check its name and the function's permissions.",
  },
  storage: {
    run: ({ blocks, content }) =>
      Promise.all([blocks.check(), content.check()]).then(() => fine('Both buckets answer.')),
    advice: "A bucket does not answer. Check the buckets' names and the function's permissions.",
  },
  chain: {
    async run(context) {
      const chain = await context.chain()
      const { number, time } = await chain.head()
      const age = Math.max(0, nowSeconds() - time)
      return fine(
        `Chain ${chain.options.id} is at block ${number}, ${age} s old. The token's domain separator matches.`,
      )
    },
    advice: 'No RPC answers. Check the RPC URLs.',
  },
  relayer: {
    async run(context) {
      const [chain, relayer] = await Promise.all([context.chain(), context.relayer()])
      const [balance, { maxFeePerGas }] = await Promise.all([
        relayer.balance(),
        chain.head().then((head) => relayer.fees(head)),
      ])
      const sales = balance / (SALE_GAS * BigInt(maxFeePerGas) || 1n)
      const holds = `${relayer.address} holds ${Number(balance) / 1e18} ETH, enough for ${sales} sales or more.`
      return sales < FEW_SALES ? { ok: false, detail: `${holds} Send it ETH.` } : fine(holds)
    },
    advice: "The relayer's balance is unknown until the chain answers.",
  },
}

export const health: Read<'health'> = async (context) => {
  const checks: Health['checks'] = await Promise.all(
    Object.entries(CHECKS).map(([name, { run, advice }]) =>
      run(context).then(
        (finding) => ({ name, ...finding }),
        (error) => {
          const { details, message } = toFailure(error)
          return { name, ok: false, detail: name === 'chain' && details.misconfigured ? message : advice }
        },
      ),
    ),
  )
  const ok = checks.every((check) => check.ok)
  return json({ ok, checks }, ok ? 200 : 503)
}
