import type { Context, Middleware } from '@20minutes/s3rver'
import S3Error from '@20minutes/s3rver/lib/models/error.js'
import { objects } from './objects.ts'
import { abortUpload, listParts, uploads } from './uploads.ts'

/** s3rver checks a signature that is there, and serves a request that has none. */
function requireSignature({ headers, query }: Context): void {
  const signedHeaders =
    'X-Amz-Algorithm' in query
      ? query['X-Amz-SignedHeaders']
      : /^AWS4-HMAC-SHA256 .*SignedHeaders=([^,]+)/.exec(headers.authorization ?? '')?.[1]
  if (typeof signedHeaders !== 'string') throw new S3Error('AccessDenied', 'The request is not signed.')
  const signed = signedHeaders.split(';')
  if (Object.keys(headers).some((name) => /^(?:x-amz-|content-md5$)/.test(name) && !signed.includes(name)))
    throw new S3Error('AccessDenied', 'The request has x-amz- or Content-MD5 headers that are not signed.')
}

/** To S3 `a/../b` is a key like any other. To s3rver it is a path, perhaps into another bucket. */
function refuseDotSegments({ path }: Context): void {
  if (/(?:\/|%2f)(?:\.|%2e){1,2}(?:\/|%2f|$)/i.test(path))
    throw new S3Error('NoSuchKey', 'The local server holds no key with "." or ".." as a folder.')
}

/** Sees to it that s3rver checks the signature, and against the path that was signed. */
function prepareCheck(context: Context): void {
  // For a Host that names a website it would check nothing.
  context.state.service = 's3'
  // It leaves out the slash that the SDK puts after a bucket's name, unless that looks like a mount point.
  if (/^\/[^/]+\/$/.test(context.path)) {
    context.state.vhost = true
    context.mountPath = '/'
  }
}

/** Makes s3rver as strict as S3 wherever the service's promises rest on S3. */
export const guard: Middleware = async (context, next) => {
  if (context.method === 'OPTIONS') return next()
  requireSignature(context)
  refuseDotSegments(context)
  prepareCheck(context)
  const { store } = context
  context.store = Object.assign(Object.create(store), objects(store, context), uploads(store, context))
  try {
    await next()
  } catch (error) {
    // s3rver can neither abort an upload nor list its parts. It says so only after it has checked the signature.
    const unknownMethod = error instanceof S3Error && error.code === 'MethodNotAllowed'
    if (!unknownMethod || !('uploadId' in context.query)) throw error
    if (context.method === 'DELETE') {
      await abortUpload(store, context)
      context.status = 204
    } else if (context.method === 'GET') {
      context.body = await listParts(store, context)
      context.type = 'application/xml'
      context.status = 200
    } else throw error
  }
}
