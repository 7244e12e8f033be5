import type { Listing } from '@postern/capabilities/answers'
import { isContentKind } from '@postern/capabilities/definition'
import { formatAmount } from '@postern/capabilities/money'
import { Sort } from '@postern/capabilities/reads'
import { Did, isMap, Name } from '@postern/capabilities/scalars'
import { formatSizeRange } from '@postern/capabilities/sizes'
import { isOwned } from '@postern/client/journal'
import type { Page, Paged } from '@postern/client/transport/paged'
import { formatBytes } from '@postern/home/text'
import * as z from 'zod'
import { allows, requireAllowed } from '../settings.ts'
import { addTool, type Call, type Host, Money, more, paging, READS, Resource } from '../tool.ts'
import { clip, Excerpt, excerpt, untrusted, visible } from '../untrusted.ts'
import { Mentioned, mentionPasses } from './passes.ts'

const BRIEF = { each: 120, total: 400 }
const FULL = { each: 1000, total: 5000 }
const CONTENT_FIELDS_SHOWN = 20
const PAGES_PER_CALL = 10

/** The first page that has something that the user's lists allow. */
async function pageOf<Item>(
  list: (cursor: string | undefined) => Paged<Item>,
  start: string | undefined,
  allowed: (item: Item) => boolean,
): Promise<Page<Item>> {
  let page: Page<Item> = { items: [], cursor: start }
  for (let pages = 0; pages < PAGES_PER_CALL; pages++) {
    const { items, cursor } = await list(page.cursor).page()
    page = { items: items.filter(allowed), cursor }
    if (page.items.length > 0 || !cursor) break
  }
  return page
}

const onlyOf = <T>(list: T[] | undefined) => (list?.length === 1 ? list[0] : undefined)

const isContent = (value: unknown): value is { '@type': string; contentType?: string; size?: unknown } =>
  isMap(value) && isContentKind(value['@type'])

const Bounds = z.record(z.string(), z.union([z.number(), z.string()]))

const listed = {
  resource: z.string().describe('The id to give to the other tools.'),
  publisher: z.string(),
  price: z.string(),
  owned: z.boolean().describe('Whether it was bought before, so that fetch gives it at no cost.'),
}
const words = { name: z.string(), schema: z.string(), fields: Excerpt }

/** `owned` comes from the journal: asking the service would show it the buyer's commitment for each record. */
const describe = async (record: Listing, { journal }: Call, room: typeof BRIEF) => ({
  resource: record.resource,
  publisher: record.owner,
  price: formatAmount(record.price),
  owned: isOwned(await journal?.get(record.resource)),
  untrusted: {
    name: clip(record.name, room.each),
    schema: visible(record.schema),
    fields: excerpt(
      Object.entries(record.fields).filter(([, value]) => !isContent(value)),
      room,
    ),
  },
})

export function addFinding(host: Host): void {
  const { settings } = host

  addTool(host, 'list_schemas', {
    title: 'List schemas',
    description: 'Lists the kinds of record on offer, each with its fields. Give "name" to see one in full.',
    input: { name: Name.optional().describe('Only this schema.'), ...paging },
    output: {
      schemas: z.array(
        z.object({
          untrusted: untrusted({ name: z.string(), fields: Excerpt.describe("Each field's type.") }),
        }),
      ),
      ...more,
    },
    annotations: READS,
    async run({ name, limit, cursor }, { client }) {
      const page: Page<Awaited<ReturnType<typeof client.schemas.get>>> =
        name === undefined
          ? await pageOf(
              (cursor) => client.schemas.list({ cursor, limit }),
              cursor,
              ({ name }) => allows(settings, { schema: name }),
            )
          : { items: [await client.schemas.get(name)] }
      const schemas = page.items.map((schema) => {
        const types = Object.entries(schema.definition).map(([field, type]): [string, unknown] => [
          field,
          name === undefined || Object.keys(type).length === 1 ? type['@type'] : type,
        ])
        return {
          untrusted: {
            name: visible(schema.name),
            fields: excerpt(types, name === undefined ? BRIEF : FULL),
          },
        }
      })
      return { schemas, cursor: page.cursor }
    },
  })

  addTool(host, 'search', {
    title: 'Search records',
    description: 'Finds records by their public fields. It costs nothing. If it finds none, try fewer words.',
    input: {
      query: z
        .string()
        .max(500)
        .optional()
        .describe('A few words that must all occur, such as "blackbird dawn".'),
      prefix: z.boolean().optional().describe('Whether the last word may be unfinished.'),
      schema: Name.optional().describe('Only this schema.'),
      publisher: Did.optional().describe('Only this publisher.'),
      where: Excerpt.optional().describe('Exact values of fields, such as {"year": 2024}.'),
      min: Bounds.optional().describe('Least values of numbers or ISO dates, such as {"year": 1990}.'),
      max: Bounds.optional().describe('Greatest values, such as {"day": "2024-03-31"}.'),
      sort: Sort.optional().describe('By default cheapest first.'),
      max_price: Money.optional().describe('Only up to this price, such as "0.50 USDC".'),
      ...paging,
    },
    output: { records: z.array(z.object({ ...listed, untrusted: untrusted(words) })), ...more },
    annotations: READS,
    async run({ query, schema, publisher, where, max_price, cursor, ...options }, call) {
      requireAllowed(settings, { schema, owner: publisher })
      const filters = {
        q: query?.trim() || undefined,
        schema: schema ?? onlyOf(settings.schemas),
        owner: publisher ?? onlyOf(settings.publishers),
        fields: where,
        maxPrice: max_price,
        ...options,
      }
      const page = await pageOf(
        (cursor) => call.client.consume.search({ ...filters, cursor }),
        cursor,
        (record) => allows(settings, record),
      )
      return {
        records: await Promise.all(page.items.map((record) => describe(record, call, BRIEF))),
        cursor: page.cursor,
      }
    },
  })

  addTool(host, 'inspect', {
    title: 'Inspect a record',
    description:
      "Shows one record's price, conditions, public fields and content, and whether it is owned. It costs nothing.",
    input: { resource: Resource },
    output: {
      ...listed,
      for_sale: z.boolean(),
      passes: Mentioned,
      untrusted: untrusted({
        ...words,
        conditions: z.string().describe('What it takes to open the private content.'),
        content: z.array(
          z.object({
            field: z.string(),
            content_type: z.string(),
            size: z.string().optional(),
            private: z.boolean(),
          }),
        ),
      }),
    },
    annotations: READS,
    async run({ resource }, call) {
      const entry = await call.entry(resource)
      const { untrusted: said, ...facts } = await describe(entry, call, FULL)
      const sizeOf = (field: string, { size }: { size?: unknown }) => {
        const range = new Map(Object.entries(entry.sizes ?? {})).get(field)
        return typeof size === 'number' ? formatBytes(size) : range && formatSizeRange(range)
      }
      const content = Object.entries(entry.fields).flatMap(([field, value]) =>
        isContent(value)
          ? [
              {
                field: visible(field),
                content_type: clip(value.contentType ?? '', 100),
                size: sizeOf(field, value),
                private: value['@type'] !== 'file',
              },
            ]
          : [],
      )
      const conditions = clip(entry.conditions.text, FULL.each)
      return {
        ...facts,
        for_sale: entry.forSale,
        passes: mentionPasses(entry),
        untrusted: { ...said, conditions, content: content.slice(0, CONTENT_FIELDS_SHOWN) },
      }
    },
  })
}
