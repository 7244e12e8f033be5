import { bytesToHex } from '@noble/hashes/utils'
import type { Pass } from '@postern/capabilities/answers'
import { ticketScope } from '@postern/capabilities/ticket'
import type { Identity } from '@semaphore-protocol/identity'
import { poseidon2 } from 'poseidon-lite/poseidon2'
import { keccak256, toHex } from 'viem/utils'
import type { PassKeys } from '../keys.ts'
import { keyringIn, type Session } from '../session.ts'

/** The seed's side of one purchase of a pass. Each has an identity, and so a set of tickets, of its own. */
export class Round {
  readonly id: string
  readonly keys: PassKeys
  readonly #pass: Pick<Pass, 'pass' | 'tickets'>
  readonly #numbers: number[] = []
  readonly #swapped = new Map<number, number>()
  readonly #nullifiers = new Map<number, string>()
  #identity: Promise<Identity> | undefined

  constructor(pass: Pick<Pass, 'pass' | 'tickets'>, round: number, keys: PassKeys) {
    this.id = `${pass.pass}.${round}`
    this.keys = keys
    this.#pass = pass
  }

  #open(): Promise<Identity> {
    this.#identity ??= import('@semaphore-protocol/identity').then(
      ({ Identity }) => new Identity(this.keys.identity),
    )
    return this.#identity
  }

  async commitment(): Promise<string> {
    return String((await this.#open()).commitment)
  }

  /**
   * The ticket number at a position of the seed's order: a Fisher-Yates shuffle of the pass's numbers, or for a
   * subscription any number at all. Counting up would show how much a holder has read. The order is a stored format.
   */
  numberAt(position: number): bigint {
    const draw = (at: number) => BigInt(`0x${bytesToHex(this.keys.draw(at))}`)
    const { tickets } = this.#pass
    if (tickets === undefined) return draw(position)
    for (let at = this.#numbers.length; at <= position; at++) {
      const picked = at + Number(draw(at) % BigInt(tickets - at))
      this.#numbers.push(this.#swapped.get(picked) ?? picked)
      this.#swapped.set(picked, this.#swapped.get(at) ?? at)
    }
    return BigInt(this.#numbers[position] as number)
  }

  /** What a proof of that ticket would show, worked out as Semaphore's circuit does and with no proof. */
  async nullifierAt(position: number): Promise<string> {
    const known = this.#nullifiers.get(position)
    if (known) return known
    const scope = toHex(ticketScope(this.#pass.pass, this.numberAt(position)), { size: 32 })
    const nullifier = String(poseidon2([BigInt(keccak256(scope)) >> 8n, (await this.#open()).secretScalar]))
    this.#nullifiers.set(position, nullifier)
    return nullifier
  }
}

export function roundOf(session: Session, pass: Pass, round: number): Round {
  const { derived } = session.passes
  const id = `${pass.pass}.${round}`
  if (!derived.has(id))
    derived.set(id, new Round(pass, round, keyringIn(session).pass(session.info.did, pass.pass, round)))
  return derived.get(id) as Round
}
