/** The names and keys of the local stand-ins for AWS. The keys are the ones that s3rver knows. */
export const localAws = {
  region: 'us-east-1',
  credentials: { accessKeyId: 'S3RVER', secretAccessKey: 'S3RVER' },
  table: 'postern',
  /** The service knows nothing of `store`. It is there to be configured as a publisher's own bucket. */
  buckets: { blocks: 'postern-blocks', content: 'postern-content', store: 'own-store' },
} as const

// On Node 20 the SDK warns about its own later releases, which this package's version range keeps out.
process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= 'true'
