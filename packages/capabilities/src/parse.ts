import type * as z from 'zod'
import { type ErrorName, PosternError, quote } from './errors.ts'
import { limits } from './limits.ts'
import { isMap } from './scalars.ts'

/** Reads `value` by `shape`, or throws an error that names what is wrong and where. */
export function parse<T>(
  shape: z.ZodType<T>,
  value: unknown,
  what: string,
  name: ErrorName = 'InvalidArguments',
): T {
  const result = shape.safeParse(value)
  if (result.success) return result.data
  throw new PosternError(name, `In ${what}, ${describeIssues(result.error)}. Correct it and try again.`)
}

export function describeIssues({ issues }: z.ZodError): string {
  return issues
    .slice(0, 5)
    .map((issue) => {
      const where = issue.path.length > 0 ? quote(issue.path.map(String).join('.')) : 'the value'
      return issue.code === 'unrecognized_keys'
        ? `${quote([...issue.path, issue.keys[0]].map(String).join('.'))} is not known`
        : `${where} ${issue.message.replace(/^Invalid input: /, 'is wrong: ').slice(0, 200)}`
    })
    .join('; ')
}

/** Whether lists and maps in `value` nest deeper than `depth`. It never recurses further than that. */
export function nestsDeeper(value: unknown, depth: number = limits.nesting): boolean {
  if (!Array.isArray(value) && !isMap(value)) return false
  return depth === 0 || Object.values(value).some((child) => nestsDeeper(child, depth - 1))
}

/** Equality of decoded values: maps in any key order, bytes and links by content. */
export function deepEqual(a: unknown, b: unknown): boolean {
  if (a === b) return true
  if (Array.isArray(a) && Array.isArray(b))
    return a.length === b.length && a.every((x, i) => deepEqual(x, b[i]))
  if (isMap(a) && isMap(b)) {
    const keys = Object.keys(a)
    return (
      keys.length === Object.keys(b).length && keys.every((k) => Object.hasOwn(b, k) && deepEqual(a[k], b[k]))
    )
  }
  const [x, y] = [bytesOf(a), bytesOf(b)]
  return x !== undefined && x.length === y?.length && x.every((byte, i) => byte === y[i])
}

function bytesOf(value: unknown): Uint8Array | undefined {
  if (value instanceof Uint8Array) return value
  const bytes = isMap(value) ? undefined : (value as { bytes?: unknown } | null)?.bytes
  return bytes instanceof Uint8Array ? bytes : undefined
}
