import { errorNames } from '@postern/capabilities/errors'
import { FIELD_FILTER, reads } from '@postern/capabilities/reads'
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
  description: `Any number of ${FIELD_FILTER}<name>=<value> parameters.`,
  style: 'form',
  explode: true,
  schema: {
    type: 'object',
    propertyNames: { pattern: `^${FIELD_FILTER.replace('.', '\\.')}` },
    additionalProperties: { type: 'string' },
  },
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
      200: typeof ok === 'string' ? { description: ok } : inJson('The answer.', schemaOf(ok)),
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
