import { PosternError, quote } from '@postern/capabilities/errors'

const SECONDS: Record<string, number> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 }
const ISO = /^(\d{4}-\d\d-\d\d)(?:T\d\d:\d\d(?::\d\d(?:\.\d+)?)?(?:Z|[+-]\d\d:\d\d))?$/

/** Reads --expires, or a flag like it. A date alone means its start in UTC; a time needs its zone, since none is guessed. */
export function readExpiry(text: string, now = Date.now(), flag = '--expires'): Date | null {
  if (text === 'never') return null
  const [, number, unit = ''] = /^(\d{1,6})([smhdw])$/.exec(text) ?? []
  const [, day = ''] = ISO.exec(text) ?? []
  // Date reads 30 February as a day in March.
  const isRealDay = new Date(day).toJSON()?.startsWith(day)
  const time = number
    ? now + Number(number) * (SECONDS[unit] as number) * 1000
    : isRealDay
      ? Date.parse(text)
      : Number.NaN
  if (time > now) return new Date(time)
  const cause = Number.isNaN(time)
    ? 'Write it like 90m, 12h, 7d, 2w, 2030-01-31, 2030-01-31T18:00Z or never'
    : 'It is not in the future'
  throw new PosternError('InvalidArguments', `${flag} cannot be ${quote(text)}. ${cause}.`)
}
