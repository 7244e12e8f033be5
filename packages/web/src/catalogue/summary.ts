import type { Listing } from '@postern/capabilities/answers'
import type { Fields, PublicContent } from '@postern/capabilities/record'
import { clip } from './words.ts'

export type Medium = 'image' | 'audio' | 'video' | 'table' | 'text' | 'file'

/** What a card shows of a record. */
export interface Summary {
  resource: string
  owner: string
  schema: string
  title: string
  /** What the publisher calls itself. Nobody has checked it. */
  shop?: string
  blurb?: string
  price: string
  /** The path of a public image. */
  cover?: string
  medium: Medium
}

export interface Attachment extends PublicContent {
  field: string
}

/** The fields that a page takes for its headings, by their names in lower case. */
const ROLES = {
  title: ['title', 'name', 'headline'],
  shop: ['shop', 'publisher'],
  blurb: ['description', 'summary', 'abstract'],
}

const LARGEST_COVER = 5_000_000

export const fieldFor = (role: keyof typeof ROLES, fields: Fields): string | undefined =>
  ROLES[role].flatMap((name) =>
    Object.keys(fields).filter(
      (key) => key.toLowerCase() === name && typeof fields[key] === 'string' && clip(fields[key], 2),
    ),
  )[0]

function textFor(role: keyof typeof ROLES, fields: Fields, length: number): string | undefined {
  const field = fieldFor(role, fields)
  return field && clip(fields[field] as string, length)
}

export const attachmentsOf = (fields: Fields): Attachment[] =>
  Object.entries(fields).flatMap(([field, value]) => {
    const content = value as PublicContent | null
    const isContent = ['file', 'handle', 'encrypted'].some((kind) => kind === content?.['@type'])
    if (!content || !isContent || typeof content.contentType !== 'string') return []
    // An ordinary object may look like content, and hold anything.
    return { ...content, field, size: typeof content.size === 'number' ? content.size : undefined }
  })

export function mediumOf(contentType: string): Medium {
  const [kind] = contentType.split('/')
  if (kind === 'image' || kind === 'audio' || kind === 'video') return kind
  if (/csv|tab-separated|spreadsheet|json/.test(contentType)) return 'table'
  return kind === 'text' ? 'text' : 'file'
}

export const fileUrl = (resource: string, field: string): string =>
  `/resources/${resource}/files/${encodeURIComponent(field.toWellFormed())}`

export function summaryOf({ resource, owner, schema, name, fields, price, removed }: Listing): Summary {
  const attachments = attachmentsOf(fields)
  const cover = attachments.find(
    (file) =>
      file['@type'] === 'file' && mediumOf(file.contentType) === 'image' && (file.size ?? 0) <= LARGEST_COVER,
  )
  const main = attachments.find((file) => file['@type'] !== 'file') ?? attachments[0]
  return {
    resource,
    owner,
    schema,
    title: textFor('title', fields, 160) ?? (clip(name, 160) || 'Untitled'),
    shop: textFor('shop', fields, 48),
    blurb: textFor('blurb', fields, 200),
    price: main && main['@type'] !== 'file' ? price : '0',
    cover: cover && !removed ? fileUrl(resource, cover.field) : undefined,
    medium: main ? mediumOf(main.contentType) : 'text',
  }
}
