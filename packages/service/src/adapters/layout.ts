/** The table's keys and indexes, for the deployed stack and the local one alike. Every key is a string. */
export const tableLayout = {
  primaryIndex: { hashKey: 'pk', rangeKey: 'sk' },
  /** A sparse index of unfinished work: an item is in it while it has `work` and `due`. */
  globalIndexes: { work: { hashKey: 'work', rangeKey: 'due', projection: 'keys-only' } },
  /** Only clears away what is no longer read; nothing depends on when it does. */
  ttl: 'expires',
} as const

/** Where objects lie in the buckets. */
export const keyPrefixes = { blocks: 'blocks/', content: 'blobs/' } as const
