/** What a browser needs of a bucket, deployed or local. The signed URL is the authority, not the origin. */
export const bucketCors = {
  allowOrigins: ['*'],
  allowMethods: ['GET', 'HEAD', 'PUT'] as ('GET' | 'HEAD' | 'PUT')[],
  allowHeaders: ['*'],
  exposeHeaders: ['ETag', 'Content-Range'],
}
