export type Random = () => number

/** Numbers from 0 to 1, the same each time for one name, so that a second run finds nothing to change. */
export function randomFor(name: string): Random {
  let state = [...name].reduce((hash, letter) => Math.imul(hash ^ letter.charCodeAt(0), 16777619), 2166136261)
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return (state >>> 8) / 2 ** 24
  }
}

/** A smooth curve that stays near -1 to 1, with `detail` ever finer ripples. */
export function curve(random: Random, detail: number): (x: number) => number {
  const waves = Array.from({ length: detail }, (_, at) => ({
    rate: (3 + 3 * random()) * 1.9 ** at,
    phase: 7 * random(),
    height: 0.6 * 0.47 ** at,
  }))
  return (x) => waves.reduce((sum, { rate, phase, height }) => sum + height * Math.sin(rate * x + phase), 0)
}
