import type { Writable } from 'node:stream'
import { createContentServer } from '@postern/service/http/content'
import type { ContentOptions } from '@postern/service/options'
import { type ResponseHead, requestOf, type UrlEvent } from './event.ts'
import { contentOptions } from './options.ts'
import type { Environment } from './settings.ts'
import { streamAnswer } from './stream.ts'

/** `open` takes the status and headers, and gives the stream that the body goes into. */
export type ContentFunction = (event: UrlEvent, open: (head: ResponseHead) => Writable) => Promise<void>

/** The handler for paths under `/content/`. Its answers are streamed. */
export function contentFunction(
  environment: Environment,
  extras: Pick<ContentOptions, 'log'> = {},
): ContentFunction {
  const answer = createContentServer({ ...contentOptions(environment), ...extras })
  return async (event, open) =>
    streamAnswer(event.requestContext.http.method, await answer(requestOf(event)), open)
}
