import type { Access } from '@postern/capabilities/access'
import type { Definition } from '@postern/capabilities/definition'
import { PosternError, quote } from '@postern/capabilities/errors'
import { formatAmount, parseAmount } from '@postern/capabilities/money'
import { Name } from '@postern/capabilities/scalars'
import { seeded } from '@postern/home/profile'
import * as z from 'zod'
import type { DelegatedAuthority } from '../authority.ts'
import { Sources } from '../sources.ts'
import { addTool, type Host, Money } from '../tool.ts'
import { addSell } from './sell.ts'

const CHANGES = { readOnlyHint: false, destructiveHint: true, idempotentHint: true, openWorldHint: true }
const NOTHING_PRIVATE =
  'Tell the user that the record will not sell: it has only plain fields, which anyone can read.'
const CONDITIONS_DROPPED =
  'Tell the user at once that the record has lost its conditions, and opens to anyone who pays the price. Publishing it with "access" gives them back.'
const Values = z.record(z.string(), z.unknown())
const Texts = z.record(z.string(), z.string())

/** Adds a tool for each ability that is delegated. The service enforces the limits; the descriptions only tell them. */
export function addPublishing(host: Host, { limitsOn }: DelegatedAuthority): void {
  const [upload, remove, register] = (['publish/upload', 'publish/remove', 'schema/register'] as const).map(
    limitsOn,
  )
  if (upload) addPublish(host, upload)
  if (upload && register && host.settings.publishFrom) addSell(host, upload)
  if (remove) addUnpublish(host, remove)
  if (register) addRegister(host, register)
}

function addPublish(host: Host, limits: string): void {
  const { publishFrom } = host.settings
  const files = publishFrom
    ? `Files come only from ${publishFrom}.`
    : 'The user allows no files, so give content in "texts".'
  addTool(host, 'publish', {
    title: 'Publish a record',
    description: `Puts one record up for sale. Its name and "fields" become public for good. list_schemas shows which fields it needs. ${files} Limits: ${limits}`,
    input: {
      schema: Name,
      name: Name.describe("The record's name, unique among the publisher's in this schema."),
      price: Money.describe('Such as "0.25 USDC". "0 USDC" gives it away.'),
      fields: Values.default({}).describe('The public values, such as {"title": "Dawn"}.'),
      files: Texts.default({}).describe(
        'Content fields, each with the path of a file, such as {"audio": "dawn.mp3"}.',
      ),
      texts: Texts.default({}).describe('Content fields, each with the text itself.'),
      access: Values.optional().describe(
        'Conditions in place of payment, such as {"type": "free"}. Usually left out, but a record that is replaced without its conditions loses them.',
      ),
      overwrite: z.boolean().optional().describe('Whether a record of this name may be replaced.'),
    },
    output: {
      resource: z.string(),
      change: z.enum(['added', 'changed', 'unchanged']),
      price: z.string(),
      next: z.string().optional(),
    },
    annotations: CHANGES,
    async run({ schema, name, price, fields, files, texts, access, overwrite }, call) {
      const { client, signal } = call
      const given = [fields, files, texts].flatMap(Object.keys)
      const twice = given.find((field, index) => given.indexOf(field) < index)
      if (twice !== undefined) {
        throw new PosternError(
          'InvalidArguments',
          `${quote(twice)} is in more than one of fields, files and texts. Give it once.`,
        )
      }
      const sources = new Sources(publishFrom, call.key ?? seeded(call).seed)
      const values = Object.entries(fields)
      let published = { resource: '', change: 'unchanged' as 'added' | 'changed' | 'unchanged' }
      let warning: string | undefined
      try {
        for (const [field, path] of Object.entries(files)) values.push([field, await sources.open(path)])
        for (const [field, text] of Object.entries(texts))
          values.push([field, new Blob([text], { type: 'text/plain' })])
        await client.publish.upload({
          schema,
          records: [{ name, fields: Object.fromEntries(values) }],
          price,
          access: access as Access | undefined,
          overwrite,
          signal,
          onUnprotected([record]) {
            warning = NOTHING_PRIVATE
            const [file] = record?.files ?? []
            if (file === undefined) return
            throw new PosternError(
              'InvalidRecords',
              `${quote(file)} is a "file" field, which anyone can fetch, and the record has nothing private. Nothing was published. To sell it, use a schema with a "handle" field; to give it away, set the price to "0 USDC" and leave access out.`,
            )
          },
          onConditionsDropped() {
            warning ??= CONDITIONS_DROPPED
          },
          onRecord({ resource, change }) {
            published = { resource, change }
          },
          onProgress: ({ phase }) => call.progress(phase),
        })
      } finally {
        await sources.close()
      }
      const units = parseAmount(price)
      if (warning) return { ...published, price: formatAmount(units), next: warning }
      const unpayable = units > 0n && (await client.account.get().catch(() => undefined))?.payTo === null
      const next = unpayable
        ? 'Tell the user that nothing sells until the publisher runs: postern account configure --pay-to <address>'
        : undefined
      return { ...published, price: formatAmount(units), next }
    },
  })
}

function addUnpublish(host: Host, limits: string): void {
  addTool(host, 'unpublish', {
    title: 'Take a record off sale',
    description: `Ends the sale of one record. Those who bought it keep access. Limits: ${limits}`,
    input: { schema: Name, name: Name.describe("The record's name.") },
    output: { manifest: z.string().describe("The CID of the publisher's manifest, now without it.") },
    annotations: CHANGES,
    run: ({ schema, name }, { client, signal }) => client.publish.remove({ schema, names: [name], signal }),
  })
}

function addRegister(host: Host, limits: string): void {
  addTool(host, 'register_schema', {
    title: 'Register a schema',
    description: `Defines a new kind of record. It can never be changed, so look in list_schemas first. Limits: ${limits}`,
    input: {
      name: Name.describe('Such as "birdsong.v1".'),
      definition: Values.describe(
        'Such as {"title": {"@type": "string"}, "audio": {"@type": "handle"}}. Types: string, number, boolean, handle (content for sale), file (public content).',
      ),
    },
    output: { schema_id: z.string() },
    annotations: CHANGES,
    run: async ({ name, definition }, { client }) => ({
      schema_id: (await client.schemas.register(name, definition as Definition)).schemaId,
    }),
  })
}
