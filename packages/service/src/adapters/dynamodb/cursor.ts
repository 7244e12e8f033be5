import { PosternError } from '@postern/capabilities/errors'

// A cursor is a sort key and nothing more. The partition always comes from the request, so a made-up
// cursor can only move within a list that the caller may read anyway.

export const toCursor = (sk: string | undefined): { cursor?: string } =>
  sk === undefined ? {} : { cursor: Buffer.from(`1${sk}`).toString('base64url') }

export function fromCursor(cursor: string | undefined): string | undefined {
  if (cursor === undefined) return undefined
  const sk = Buffer.from(cursor, 'base64url').toString().slice(1)
  if (sk && Buffer.byteLength(sk) <= 1000 && toCursor(sk).cursor === cursor) return sk
  throw badCursor()
}

export const badCursor = (): PosternError =>
  new PosternError('InvalidArguments', 'The cursor is not from an earlier page. Start again without it.')
