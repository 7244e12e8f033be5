import { PosternError } from '@postern/capabilities/errors'

/** The bytes that a Range header asks for, both ends inclusive. It may name one range only. */
export function readRange(header: string, size: number): { start: number; end: number } {
  const [, first = '', last = ''] = /^bytes=(\d{0,20})-(\d{0,20})$/i.exec(header.trim()) ?? []
  const start = first ? Number(first) : Math.max(0, size - Number(last))
  const end = first && last ? Math.min(Number(last), size - 1) : size - 1
  if (start <= end) return { start, end }
  throw new PosternError(
    'RangeNotSatisfiable',
    `The content has ${size} bytes. Ask for one range within them, such as "bytes=0-".`,
    { size },
  )
}
