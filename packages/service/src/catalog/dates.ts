const ISO_DATE =
  /^(\d{4})(?:-(\d\d)(?:-(\d\d)(?:[T ]([01]\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:\.(\d{1,9}))?)?(?:Z|([+-])(\d\d)(?::?(\d\d))?)?)?)?)?$/i

/**
 * The first and last millisecond of an ISO year, month, day or time. Without a zone it is in UTC.
 * @example spanOf('1970-01') // { first: 0, last: 2678399999 }
 */
export function spanOf(text: string): { first: number; last: number } | undefined {
  const match = ISO_DATE.exec(text)
  if (!match) return undefined
  const [, year, month, day, hour = 0, minute, second, fraction, sign, zoneHours = 0, zoneMinutes = 0] = match
  const [y, m, d] = [Number(year), Number(month ?? 1) - 1, Number(day ?? 1)]
  const midnight = (y: number, m: number, d: number) => new Date(0).setUTCFullYear(y, m, d)
  if (new Date(midnight(y, m, d)).getUTCMonth() !== m) return undefined
  if (!minute) {
    const next = day ? midnight(y, m, d + 1) : month ? midnight(y, m + 1, 1) : midnight(y + 1, 0, 1)
    return { first: midnight(y, m, d), last: next - 1 }
  }
  const zone = (sign === '-' ? -1 : 1) * (Number(zoneHours) * 60 + Number(zoneMinutes))
  const seconds = (Number(hour) * 60 + Number(minute) - zone) * 60 + Number(second ?? 0)
  const first = midnight(y, m, d) + seconds * 1000 + Number((fraction ?? '').padEnd(3, '0').slice(0, 3))
  return { first, last: first + (fraction ? 0 : second ? 999 : 59_999) }
}
