import { ContentType } from '@postern/capabilities/scalars'
import type { Content } from './source.ts'

/** How much of the content's start detection looks at. */
export const HEAD_BYTES = 4100

/** Formats that many others are built on, where the file's name says more than its bytes. */
const CONTAINERS = new Set(['application/zip', 'application/x-cfb', 'application/xml'])

function looksLikeText(head: Uint8Array): boolean {
  try {
    const text = new TextDecoder('utf-8', { fatal: true }).decode(head, { stream: true })
    return text.length > 0 && !/[^\P{Cc}\t\n\f\r]/u.test(text)
  } catch {
    return false
  }
}

async function byBytes(head: Uint8Array): Promise<string | undefined> {
  const { fileTypeFromBuffer } = await import('file-type/core')
  return (await fileTypeFromBuffer(head).catch(() => undefined))?.mime
}

/** The media type of content that starts with `head`. Text that happens to start like a format stays text. */
export async function detectContentType({ source }: Content, head: Uint8Array): Promise<string> {
  if (ContentType.safeParse(source.type).success) return source.type as string
  const named = source.name ? (await import('mime')).default.getType(source.name) : null
  if (looksLikeText(head)) return named ?? 'text/plain'
  const found = await byBytes(head)
  return (found && !CONTAINERS.has(found) ? found : (named ?? found)) ?? 'application/octet-stream'
}
