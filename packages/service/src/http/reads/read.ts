import type { AnswerOf, ParamsOf, ReadName } from '@postern/capabilities/reads'
import type { Context } from '../../context.ts'
import { type HttpRequest, type HttpResponse, json } from '../message.ts'

/** Answers one public read, whose parameters have been checked. */
export type Read<Name extends ReadName> = (
  context: Context,
  params: ParamsOf<Name>,
  request: HttpRequest,
) => Promise<HttpResponse>

/** A read that answers in JSON, in the shape that the protocol gives for it. */
export const jsonRead =
  <Name extends ReadName>(
    answer: (...input: Parameters<Read<Name>>) => Promise<AnswerOf<Name>>,
  ): Read<Name> =>
  async (...input) =>
    json(await answer(...input))

export const DEFAULT_PAGE_SIZE = 50
