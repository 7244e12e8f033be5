// A row gives a list of figures. A figure has a goal, and says whether it is `met`, or is only for information.

export const figure = (what, value, unit) => ({ what, value, unit })

/** `value` beside a baseline of the same unit. `ratio` is always value / baseline. */
export const beside = (what, value, unit, [name, baseline]) => ({
  ...figure(what, value, unit),
  baseline: { what: name, value: baseline },
  ratio: value / baseline,
})

export const faster = (times, of) => ({ ...of, goal: `${times}x faster`, met: of.ratio <= 1 / times })
export const within = (times, of) => ({ ...of, goal: `within ${shown(times)}x`, met: of.ratio <= times })
export const share = (part, of) => ({ ...of, goal: `${100 * part}% of it`, met: of.ratio >= part })
export const under = (most, of) => ({ ...of, goal: `under ${shown(most)}`, met: of.value < most })
export const atMost = (most, of) => ({ ...of, goal: `at most ${shown(most)}`, met: of.value <= most })

const shown = (number) =>
  number.toLocaleString('en', number < 100 ? { maximumSignificantDigits: 3 } : { maximumFractionDigits: 0 })

export function lineOf({ what, value, unit, baseline, ratio, goal, met }) {
  const times = ratio < 0.5 ? `1/${shown(1 / ratio)}` : ratio && `${shown(ratio)}x`
  return [
    what.padEnd(44),
    `${shown(value).padStart(8)} ${unit.padEnd(9)}`,
    baseline && `${times} of ${baseline.what} (${shown(baseline.value)}) `,
    goal && `[${goal}: ${met ? 'met' : 'SHORT'}]`,
  ]
    .filter(Boolean)
    .join(' ')
    .trimEnd()
}
