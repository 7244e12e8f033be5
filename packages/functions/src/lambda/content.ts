/// <reference types="aws-lambda" />
import { contentFunction } from '../content.ts'
import type { UrlEvent } from '../event.ts'
import { environment, log } from './runtime.ts'

const serve = contentFunction(environment, { log })

export const handler = awslambda.streamifyResponse<UrlEvent>((event, stream) =>
  serve(event, (head) => awslambda.HttpResponseStream.from(stream, { ...head })),
)
