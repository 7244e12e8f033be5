import { isPosternError, PosternError, quote } from '@postern/capabilities/errors'

const CAUSES: Record<string, string> = {
  ENOENT: 'there is no such file or folder',
  ENOTDIR: 'a part of the path is not a folder',
  EISDIR: 'it is a folder',
  EEXIST: 'it is already there',
  EACCES: 'permission is denied',
  EPERM: 'permission is denied',
  EROFS: 'the disk is read-only',
  ENOSPC: 'the disk is full',
  EDQUOT: 'the disk quota is used up',
  ELOOP: 'it is a symbolic link that cannot be followed',
  ENAMETOOLONG: 'the name is too long',
}

export const codeOf = (error: unknown): string | undefined => (error as NodeJS.ErrnoException | null)?.code

/** Why the file system refused, in words. */
export const causeOf = (error: unknown): string =>
  CAUSES[codeOf(error) ?? ''] ?? codeOf(error) ?? (error as Error).message

/** Names a failure of the file system. A failure that already has a name is left as it is. */
export function fileError(verb: 'read' | 'write', path: string, error: unknown): PosternError {
  if (isPosternError(error)) return error
  const shown = quote(path.length > 80 ? `…${path.slice(-79)}` : path)
  return new PosternError(
    'InvalidFile',
    `Cannot ${verb} ${shown}: ${causeOf(error)}.`,
    { path },
    { cause: error },
  )
}
