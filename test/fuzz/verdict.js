import { errorNames, isPosternError } from '@postern/capabilities/errors'

const FAULTS = ['InternalError', 'ServiceUnavailable']
const LONGEST_MESSAGE = 20_000

/** The name of a sound refusal. It throws for any other failure. */
export function nameOf(error) {
  const { name, message } = error ?? {}
  const fault = (what) => new Error(`${what}: ${name}: ${JSON.stringify(String(message).slice(0, 300))}`)
  if (!Object.hasOwn(errorNames, name) || FAULTS.includes(name)) throw fault('Not a named refusal')
  if (typeof message !== 'string' || message.length > LONGEST_MESSAGE) throw fault('No short message')
  if (/[\p{Cc}\p{Bidi_Control}]/u.test(message)) throw fault('Control characters in the message')
  if ('stack' in error || /\bat .*\.[jt]s:\d+:\d+/.test(message)) throw fault('A stack trace')
  return name
}

/** The same for a refusal that was thrown in this process. */
export function nameOfThrown(error) {
  if (!isPosternError(error)) throw error
  return nameOf(error.toJSON())
}

/** `ok`, or the name of the sound refusal in an HTTP answer. A 402 has x402's form, with its cause in one string. */
export function nameOfAnswer({ status, body }) {
  if (status < 400) return 'ok'
  const { error } = JSON.parse(body)
  if (status !== 402) return nameOf(error)
  const [, name, message] = /^(\w+): (.*)$/s.exec(error) ?? []
  return name ? nameOf({ name, message }) : 'PaymentRequired'
}
