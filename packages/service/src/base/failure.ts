import { isPosternError, PosternError } from '@postern/capabilities/errors'
import type { LogLine } from './log.ts'

/** Something that the service depends on did not answer. Whether the call took effect is unknown. */
export const outage = (dependency: 'database' | 'storage' | 'chain', cause?: unknown): PosternError =>
  new PosternError(
    'ServiceUnavailable',
    `The service cannot reach its ${dependency} just now. Repeating the request is safe: try again shortly.`,
    { dependency },
    { cause },
  )

/** Whether `error` is a deliberate "no", as opposed to an outage or a fault, whose outcome is unknown. */
export const isRefusal = (error: unknown): error is PosternError =>
  isPosternError(error) && !isPosternError(error, 'ServiceUnavailable', 'InternalError')

/** What a caller may be told of `error`. Others' messages can hold URLs and keys, so none is passed on. */
export const toFailure = (error: unknown): PosternError =>
  isPosternError(error)
    ? error
    : new PosternError(
        'InternalError',
        'The service met a fault of its own. Repeating the request is safe; if it persists, tell the operator.',
      )

/** What the log may hold of `error`: names and a place in the code, never a message. */
export function outcomeOf(error: unknown): Pick<LogLine, 'level' | 'outcome' | 'cause'> {
  if (isRefusal(error)) return { level: 'info', outcome: error.name }
  const failure = toFailure(error)
  const source = failure.cause ?? error
  const { name, code, stack = '' }: NodeJS.ErrnoException = source instanceof Error ? source : new Error()
  const place = failure === error ? undefined : /^ +at .*?([\w.-]+:\d+):\d+\)?$/m.exec(stack)?.[1]
  const cause = [failure.details.dependency, name, code, place].filter(Boolean).join(' ')
  return { level: 'error', outcome: failure.name, cause }
}
