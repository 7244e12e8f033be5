import type { Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { createContentServer } from '@postern/service/http/content'
import type { ContentOptions } from '@postern/service/options'
import { type ResponseHead, requestOf, type UrlEvent } from './event.ts'
import { contentOptions } from './options.ts'
import type { Environment } from './settings.ts'

/** `open` takes the status and headers, and gives the stream that the body goes into. */
export type ContentFunction = (event: UrlEvent, open: (head: ResponseHead) => Writable) => Promise<void>

/** The handler for paths under `/content/`. Its answers are streamed. */
export function contentFunction(
  environment: Environment,
  extras: Pick<ContentOptions, 'log'> = {},
): ContentFunction {
  const answer = createContentServer({ ...contentOptions(environment), ...extras })
  return async (event, open) => {
    const { status: statusCode, headers, body } = await answer(requestOf(event))
    const stream = open({ statusCode, headers })
    // Lambda sends the head with the first write, so an empty body needs one too.
    stream.write('')
    const chunks = typeof body === 'string' || body instanceof Uint8Array ? [body] : body
    try {
      // On a failure the stream must stay open: Lambda's runtime reports through it, and crashes if it is gone.
      await pipeline(chunks, stream, { end: false })
    } catch {
      // Lambda logs what is thrown, and a store's own error may name its location.
      throw new Error('The answer was cut short.')
    }
    await new Promise((ended) => stream.end(ended))
  }
}
