import { rm } from 'node:fs/promises'
import { join } from 'node:path'
import type { Store } from '@20minutes/s3rver'
import { createKeyedMutex } from '@postern/capabilities/mutex'

/** The folder, beside the buckets, that holds content until it is whole. */
export const DRAFTS = '.drafts'

/** Lends `use` a path to write to and then move into place. Whatever is left there is removed. */
export async function withDraft<T>(store: Store, use: (draft: string) => Promise<T>): Promise<T> {
  const draft = join(store.rootDirectory, DRAFTS, crypto.randomUUID())
  try {
    return await use(draft)
  } finally {
    await rm(draft, { force: true })
  }
}

/** Runs the tasks that concern one path one after another. */
export const withLock = createKeyedMutex()
