import { type Access, childrenOf, conditionsIn, holds } from '@postern/capabilities/access'
import { spanOf } from './conditions/window.ts'

/** Whether `access` holds in some way that a payment is part of. */
function holdsByPayment(access: Access, met: (condition: Access) => boolean): boolean {
  const children = childrenOf(access)
  if (!children) return access.type === 'paid'
  return holds(access, met) && children.some((child) => holdsByPayment(child, met))
}

/**
 * The time from which a payment can never again help to open `access`, in Unix seconds. It is infinite if there
 * is no such time, and 0 if it never could. Any condition among `types` but a window is one that a buyer might meet.
 */
export function paymentOpensUntil(access: Access, types: string[]): number {
  const windows = conditionsIn(access).filter(({ type }) => type === 'window')
  const spans = new Map(windows.map((window) => [window, spanOf(window)]))
  const opensJustBefore = (time: number) =>
    holdsByPayment(access, (condition) => {
      const span = spans.get(condition)
      return span ? span.from < time && time <= span.until : types.includes(condition.type)
    })
  // Nothing closes but at the end of a window.
  const ends = [Number.POSITIVE_INFINITY, ...[...spans.values()].map(({ until }) => until)]
  return Math.max(0, ...ends.filter(opensJustBefore))
}
