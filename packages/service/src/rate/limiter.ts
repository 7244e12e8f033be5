import { roughly } from '@postern/capabilities/duration'
import { PosternError } from '@postern/capabilities/errors'
import { LRUCache } from 'lru-cache'
import type { Counters } from '../adapters/dynamodb/counters.ts'
import type { Mac } from '../adapters/dynamodb/secret.ts'
import { nowSeconds } from '../base/clock.ts'
import { type RateLimits, type RateName, rates } from './rates.ts'

/** An instance tells the table of every tenth event, so what happens seldom costs no write and leaves no trace. */
const REPORT_EVERY = 10

interface Tally {
  count: number
  /** The table has said that the instances together are past the limit. */
  isOver: boolean
}

/** Counts events by subject, in periods that begin at the same moment for every instance. */
export class Limiter {
  readonly #limits: RateLimits
  readonly #counters: Counters
  readonly #secret: () => Promise<Mac>
  readonly #tallies = new LRUCache<string, Tally>({ max: 20_000 })

  constructor(limits: RateLimits, counters: Counters, secret: () => Promise<Mac>) {
    this.#limits = limits
    this.#counters = counters
    this.#secret = secret
  }

  now(): number {
    return nowSeconds()
  }

  limitOf(name: RateName): number {
    return this.#limits[name] ?? rates[name].limit
  }

  isOff(name: RateName): boolean {
    return this.limitOf(name) === Number.POSITIVE_INFINITY
  }

  /** Whether this instance knows the subject to have reached its limit. It asks nobody. */
  isOver(name: RateName, subject = ''): boolean {
    const tally = this.#tallies.get(this.counterOf(name, subject))
    return tally !== undefined && (tally.isOver || tally.count >= this.limitOf(name))
  }

  /** Counts an event in this instance alone, and gives its tally. */
  tally(name: RateName, subject = ''): Tally {
    const key = this.counterOf(name, subject)
    const tally = this.#tallies.get(key) ?? { count: 0, isOver: false }
    this.#tallies.set(key, tally)
    tally.count++
    return tally
  }

  /** Counts an event for all instances, give or take a few. It never fails, so it changes no answer. */
  async count(name: RateName, subject = ''): Promise<void> {
    if (this.isOff(name) || this.isOver(name, subject)) return
    const tally = this.tally(name, subject)
    if (tally.count % REPORT_EVERY > 0) return
    const hasRoom = await this.slotOf(name, subject)
      .then((slot) => this.take(name, slot, REPORT_EVERY))
      .catch(() => true)
    if (!hasRoom) tally.isOver = true
  }

  /** Whether the counter in the table had room for `amount`, which it then holds. */
  take(name: RateName, counter: string, amount: number): Promise<boolean> {
    return this.#counters.add(counter, amount, this.limitOf(name), this.#endOf(name))
  }

  /** This period's counter for a subject that is public. */
  counterOf(name: RateName, subject: string): string {
    return `${name}#${this.#endOf(name)}#${subject}`
  }

  /**
   * This period's counter for a subject that the table must not name: one of 65,536, each of which stands for
   * countless wallets or keys. The choice is secret and changes with the period, so nobody can aim at another's.
   */
  async slotOf(name: RateName, subject: string): Promise<string> {
    const hash = (await this.#secret())('rate', this.counterOf(name, subject))
    return this.counterOf(name, hash.slice(-4))
  }

  /** `advice` follows the statement of the limit. The time to retry is the period's end, or `soon` if that is earlier. */
  refusal(name: RateName, advice: string, soon = Number.POSITIVE_INFINITY): PosternError {
    const { of, seconds } = rates[name]
    const limit = this.limitOf(name)
    const retryAfter = Math.min(soon, this.#endOf(name) - this.now())
    return new PosternError(
      'RateLimited',
      `The service's limit of ${limit} ${of} in ${roughly(seconds)} is reached. ${advice} Try again in ${roughly(retryAfter)}.`,
      { rate: name, limit, retryAfter },
    )
  }

  #endOf(name: RateName): number {
    const { seconds } = rates[name]
    return (Math.floor(this.now() / seconds) + 1) * seconds
  }
}
