/** The limits on input. The service publishes them in `/.well-known/postern.json`. */
export const limits = {
  requestBytes: 4 * 1024 * 1024,
  /** Numbers, strings, keys, lists and maps. Bytes count as 4 and a link as 16. */
  valuesPerRequest: 500_000,
  invocationsPerRequest: 16,
  linksPerChain: 8,
  proofsPerInvocation: 64,
  capabilitiesPerDelegation: 32,
  /** Entries in a delegation's `fields` or `stores`. */
  entriesPerLimit: 32,
  invocationSeconds: 15 * 60,
  clockSkewSeconds: 2 * 60,
  recordsPerUpload: 1000,
  recordBytes: 64 * 1024,
  definitionBytes: 64 * 1024,
  nameBytes: 512,
  nesting: 16,
  blobsPerInvocation: 100,
  blobBytes: 1024 ** 4,
  /** Content up to this size may travel in `publish/blob/begin`. As many blobs as that takes fit a request. */
  inlineBytes: 16 * 1024,
  conditionsPerAccess: 16,
  accessBytes: 16 * 1024,
  authorizationSeconds: 60 * 60,
  signInSeconds: 24 * 60 * 60,
  fetchUrlSeconds: 60,
  ticketsPerPass: 10_000,
  passesPerSchema: 100,
  pageSize: 100,
} as const
