/** How finely a block's moment is looked for. */
const STEP_MILLISECONDS = 25

/** Learns at which moments a chain with regular blocks shows them, from when each was seen and not seen. */
export class BlockClock {
  readonly #blockMilliseconds: number
  /** When block 0 would have been seen, had the chain always kept its pace. */
  #origin = Number.POSITIVE_INFINITY

  constructor(blockMilliseconds: number) {
    this.#blockMilliseconds = blockMilliseconds
  }

  /** Block `number` is the newest: it has come, and the next has not. */
  saw(number: number): void {
    const latest = Date.now() - number * this.#blockMilliseconds
    const earliest = latest - this.#blockMilliseconds + STEP_MILLISECONDS
    this.#origin = Math.min(latest, Math.max(this.#origin, earliest))
  }

  /** The moments at which a look for block `number` is best spent. The first finds out if the chain has gained. */
  momentsOf(number: number): number[] {
    const due = this.#origin + number * this.#blockMilliseconds
    return [due - STEP_MILLISECONDS, due, due + STEP_MILLISECONDS]
  }
}
