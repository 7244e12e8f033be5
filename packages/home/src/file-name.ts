import { createHash } from 'node:crypto'
import type { Download } from '@postern/client'
import mime from 'mime'

/** A file's name in two parts, so that a number can go between them. `extension` starts with its dot. */
export interface FileName {
  stem: string
  extension: string
}

type About = Pick<Download, 'field' | 'contentType'>

/** File systems allow 255 bytes, and the extension and a number need some. */
const STEM_BYTES = 200

export const isText = (contentType: string): boolean =>
  /^text\/|^application\/(.+\+)?(json|xml)\b/.test(contentType)

export const extensionOf = (contentType: string): string =>
  contentType === 'audio/mpeg' ? 'mp3' : (mime.getExtension(contentType) ?? 'bin')

/** What is too long ends in a digest of the whole, so that names which differ only at the end stay apart. */
function shorten(text: string, length = STEM_BYTES): string {
  const letters = [...text]
  if (letters.length <= length && Buffer.byteLength(text) <= STEM_BYTES) return text
  const kept = letters.slice(0, length - 9)
  while (Buffer.byteLength(kept.join('')) > STEM_BYTES - 9) kept.pop()
  return `${kept.join('')}-${createHash('sha256').update(text).digest('hex').slice(0, 8)}`
}

/** Text for a file's name. It has no folder in it, and is neither empty, hidden, an option nor a device. */
const tidy = (text: string, unwanted: RegExp): string =>
  text
    .replace(unwanted, '_')
    .replace(/^[\s._-]+|[\s.]+$/g, '')
    .replace(/^(?=$|(con|prn|aux|nul|com\d|lpt\d)\s*(\.|$))/i, 'record')

/** The end of a record's name such as `2024/pier.jpg`, if that is the name of this content. */
export function ownFileName(record: string, { field, contentType }: About): FileName | undefined {
  const [, stem, extension] = /([^/]+)(\.[a-z\d]{1,12})$/i.exec(record) ?? []
  if (!stem || !extension) return undefined
  const type = contentType.split(';')[0]?.trim()
  // `postern sell` puts files in `content`, and rows too: those are JSON, under names such as `j.doe`.
  const soldAsFile = field === 'content' && (type !== 'application/json' || /json/i.test(extension))
  if (!soldAsFile && mime.getType(extension) !== type) return undefined
  return { stem: shorten(tidy(stem, /[\p{C}\p{Zl}\p{Zp}<>:"\\|?*`$]+/gu)), extension }
}

/** The content's own name, or else `<record>-<field>.<type>`. Either way the record's name comes first. */
export function fileNameOf(record: string, about: About): FileName {
  const word = (text: string, length: number) => shorten(tidy(text, /[^\p{L}\p{M}\p{N}._-]+/gu), length)
  return (
    ownFileName(record, about) ?? {
      stem: shorten(`${word(record, 36)}-${word(about.field, 22)}`),
      extension: `.${extensionOf(about.contentType)}`,
    }
  )
}
