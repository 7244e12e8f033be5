import { PosternError } from '@postern/capabilities/errors'
import { describeIssues, parse } from '@postern/capabilities/parse'
import { type AnswerOf, type ParamsOf, type ReadName, reads } from '@postern/capabilities/reads'
import type * as z from 'zod'
import { type Http, jsonOf, refusalOf, send } from './http.ts'
import { retrying } from './retry.ts'

/** Reads an answer of the service by the shape that the protocol gives it. */
export function answerOf<T>(shape: z.ZodType<T>, value: unknown, to: string): T {
  const result = shape.safeParse(value)
  if (result.success) return result.data
  throw new PosternError(
    'InvalidResponse',
    `In the answer to ${to}, ${describeIssues(result.error)}. Check the service's URL and version.`,
  )
}

/** The body of a public read. `extra` goes into the query as it is. */
export function readBytes<Read extends ReadName>(
  http: Http,
  name: Read,
  params: ParamsOf<Read>,
  extra: Record<string, string> = {},
): Promise<Uint8Array> {
  const given = Object.entries(params).flatMap(([key, value]) =>
    value === undefined ? [] : [[key, `${value}`]],
  )
  const shape: z.ZodType = reads[name].params
  const query = new URLSearchParams(
    parse(shape, Object.fromEntries(given), 'the query') as Record<string, string>,
  )
  const path = reads[name].path.replace(/\{(\w+)\}/g, (_, key) => {
    const value = query.get(key) ?? ''
    query.delete(key)
    return encodeURIComponent(value)
  })
  for (const [key, value] of Object.entries(extra)) query.set(key, value)

  return retrying(http, async () => {
    const response = await send(http, `${http.url}${path}${query.size > 0 ? `?${query}` : ''}`)
    const body = await response.bytes()
    // A service that is unwell says why in the body of its 503.
    const unwell = name === 'health' && reads.health.ok.safeParse(jsonOf(body)).success
    if (response.status === 200 || unwell) return body
    throw refusalOf(response.status, body)
  })
}

/** A public read that answers in JSON. */
export async function read<Read extends Exclude<ReadName, 'ipfs' | 'file' | 'llms'>>(
  http: Http,
  name: Read,
  params: ParamsOf<Read>,
  extra?: Record<string, string>,
): Promise<AnswerOf<Read>> {
  const { ok, path } = reads[name]
  return answerOf(ok as z.ZodType, jsonOf(await readBytes(http, name, params, extra)), path) as AnswerOf<Read>
}
