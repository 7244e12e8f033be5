export function median(values) {
  const sorted = values.toSorted((a, b) => a - b)
  const middle = (sorted.length - 1) / 2
  return (sorted[Math.floor(middle)] + sorted[Math.ceil(middle)]) / 2
}

/** For times that wait for a block. Those are spread over a second, and their median jumps by whole steps. */
export const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length

/** What `run` gives, and how many milliseconds it took. */
export async function timed(run) {
  const start = performance.now()
  const result = await run()
  return { result, ms: performance.now() - start }
}

const mapValues = (object, map) =>
  Object.fromEntries(Object.entries(object).map(([key, value]) => [key, map(value, key)]))

/** A sample is a number, or a map of samples. */
const summaryOf = (samples, average) =>
  typeof samples[0] === 'number'
    ? average(samples)
    : mapValues(samples[0], (_, key) =>
        summaryOf(
          samples.map((sample) => sample[key]),
          average,
        ),
      )

/**
 * Takes a sample from each of `samplers` in every round, and gives the `average` for each. They take turns to go
 * first, so that neither the order nor a drift of the machine favours one. Rounds below 0 only warm up.
 */
export async function interleaved({ rounds, warmUp = 0, average = median }, samplers) {
  const names = Object.keys(samplers)
  const samples = mapValues(samplers, () => [])
  for (let round = -warmUp; round < rounds; round++) {
    for (const name of names) {
      const sample = await samplers[name](round)
      if (round >= 0) samples[name].push(sample)
    }
    names.push(names.shift())
  }
  return mapValues(samples, (own) => summaryOf(own, average))
}
