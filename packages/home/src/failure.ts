import { isPosternError, PosternError } from '@postern/capabilities/errors'

/** Any failure as one with a name. */
export const named = (error: unknown): PosternError =>
  isPosternError(error)
    ? error
    : new PosternError(
        'InternalError',
        `postern failed unexpectedly: ${error instanceof Error ? error.message : error}`,
      )
