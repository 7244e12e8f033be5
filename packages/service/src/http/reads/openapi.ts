import { errorNames } from '@postern/capabilities/errors'
import { operators } from '@postern/capabilities/filters'
import { type ReadName, reads } from '@postern/capabilities/reads'
import * as z from 'zod'
import { jsonRead } from './read.ts'

function schemaOf(shape: z.ZodType): z.core.JSONSchema.BaseSchema {
  const { $schema: _, ...schema } = z.toJSONSchema(shape, { io: 'input', unrepresentable: 'any' })
  return schema
}

const inJson = (description: string, schema: object) => ({
  description,
  content: { 'application/json': { schema } },
})

const Refusal = z.object({ error: z.object({ name: z.enum(Object.keys(errorNames)), message: z.string() }) })

const fieldFilters = {
  name: 'fields',
  in: 'query',
  description:
    'Any number of <operator>.<field>=<value> parameters, such as field.artist=Nico or min.year=1990.',
  style: 'form',
  explode: true,
  schema: {
    type: 'object',
    propertyNames: { pattern: `^(${Object.keys(operators).join('|')})\\.` },
    additionalProperties: { type: 'string' },
  },
}

const moved = (description: string) => ({
  description,
  headers: { Location: { required: true, schema: { type: 'string' } } },
})

const X402_ANSWERS = {
  200: {
    description: 'The content, with a PAYMENT-RESPONSE header unless it is free.',
    content: { '*/*': {} },
  },
  206: { description: 'The range that was asked for.', content: { '*/*': {} } },
  307: moved('A redirect to large content.'),
  402: {
    ...inJson('What to sign and send as PAYMENT-SIGNATURE.', { type: 'object' }),
    headers: { 'PAYMENT-REQUIRED': { required: true, schema: { type: 'string' } } },
  },
}

/** For the reads that do not simply answer 200 with JSON. */
const OTHER_ANSWERS: Partial<Record<ReadName, object>> = {
  health: { 503: inJson('Something is out of order.', schemaOf(reads.health.ok)) },
  x402: X402_ANSWERS,
  x402Field: X402_ANSWERS,
  file: { 307: moved(reads.file.ok) },
  ipfs: {
    200: {
      description: 'The block, or a CAR of it.',
      content: { 'application/vnd.ipld.raw': {}, 'application/vnd.ipld.car': {} },
    },
    307: moved('A redirect to a large CAR.'),
  },
  llms: { 200: { description: reads.llms.ok, content: { 'text/plain': { schema: { type: 'string' } } } } },
}

function operationOf(name: string, { path, summary, params, ok }: (typeof reads)[keyof typeof reads]) {
  const parameters = Object.entries(schemaOf(params).properties ?? {}).map(([key, schema]) => {
    const required = path.includes(`{${key}}`)
    return { name: key, in: required ? 'path' : 'query', required, schema }
  })
  return {
    operationId: name,
    summary,
    parameters: name === 'records' ? [...parameters, fieldFilters] : parameters,
    responses: {
      ...(typeof ok !== 'string' && { 200: inJson('The answer.', schemaOf(ok)) }),
      ...OTHER_ANSWERS[name as ReadName],
      default: { $ref: '#/components/responses/Refusal' },
    },
  }
}

export const openapi = jsonRead<'openapi'>(async () => ({
  openapi: '3.1.0',
  info: {
    title: 'Postern',
    version: '1',
    description: 'The public reads. /llms.txt tells how to buy and publish.',
  },
  servers: [{ url: '/' }],
  paths: Object.fromEntries(
    Object.entries(reads).map(([name, read]) => [read.path, { get: operationOf(name, read) }]),
  ),
  components: { responses: { Refusal: inJson('A refusal or an outage.', schemaOf(Refusal)) } },
}))
