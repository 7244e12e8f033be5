import { expect } from 'vitest'
import { cutEverywhere } from './cuts.js'
import { redeem, unspend } from './passes.js'
import { newKey } from './wire.js'

const outcomeOf = (call) =>
  call.then(
    () => 'ok',
    ({ name }) => name,
  )

/**
 * Cuts the redemption of `ticket` on the first of two records. What follows is `by` a `retry`, by spending it
 * `elsewhere`, by a `reader` of the public list, or by a `rival` ticket for the same record and holder.
 * Whichever it is, the ticket then opens exactly one record.
 */
export function cutRedemptions({ stack, wire }, how, { ticket, rival, records: [first, second] }) {
  return cutEverywhere(stack, how, async () => {
    await Promise.all([unspend(stack, ticket), unspend(stack, rival)])
    const holder = await newKey()
    const opens = async (record) => (await outcomeOf(wire.read(holder, record))) === 'ok'
    const act = (through) => redeem(through, ticket, first, holder)

    async function recover({ result }) {
      if (how.by === 'retry') await act(wire)
      if (how.by === 'reader') {
        const { spent } = await wire.get(`/passes/${ticket.nb.pass}/spent`)
        expect(spent).toHaveLength(Number(await opens(first)))
      }
      const rivalWon = how.by === 'rival' && (await outcomeOf(redeem(wire, rival, first, holder))) === 'ok'
      const elsewhere = await outcomeOf(redeem(wire, ticket, second, holder))
      const [hasFirst, hasSecond] = [await opens(first), await opens(second)]
      expect(elsewhere).toBe(hasSecond ? 'ok' : 'TicketSpent')
      expect(hasFirst + hasSecond).toBe(1 + rivalWon)
      if (result || how.by === 'retry') expect([hasFirst, hasSecond]).toEqual([true, false])
      const { spent } = await wire.get(`/passes/${ticket.nb.pass}/spent`)
      expect(spent).toHaveLength(1 + rivalWon)
    }
    return { act, recover }
  })
}
