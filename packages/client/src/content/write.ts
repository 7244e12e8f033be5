import type { FileHandle } from 'node:fs/promises'

const WRITE_BYTES = 1024 * 1024

/** The disk is kept busy during the download, so that little is left to wait for at its end. */
const SYNC_BYTES = 32 * 1024 * 1024

/** Lets `work` run on. Whoever awaits it later meets its failure. */
function meanwhile(work: Promise<void>): Promise<void> {
  work.catch(() => {})
  return work
}

/**
 * Writes the bytes past the first `have` at their own position, and syncs them. It writes from one buffer while the
 * other fills: chunks that were kept until they are written would outlive the quick garbage collections.
 */
export async function writeThrough(
  file: FileHandle,
  chunks: AsyncIterable<Uint8Array>,
  have: number,
): Promise<number> {
  let size = 0
  let [written, synced] = [have, have]
  let [filling, spare] = [new Uint8Array(WRITE_BYTES), new Uint8Array(WRITE_BYTES)]
  let [writing, syncing] = [Promise.resolve(), Promise.resolve()]
  async function flush() {
    await writing
    if (written - synced >= SYNC_BYTES) {
      // The system tells of a failed sync only once, so none may go unheard.
      await syncing
      syncing = meanwhile(file.datasync())
      synced = written
    }
    const length = size - written
    if (length <= 0) return
    writing = meanwhile(
      file.write(filling, 0, length, written).then(({ bytesWritten }) => {
        if (bytesWritten < length) throw { code: 'ENOSPC' }
      }),
    )
    ;[filling, spare] = [spare, filling]
    written = size
  }
  try {
    for await (const chunk of chunks) {
      let at = Math.min(chunk.length, Math.max(0, have - size))
      size += at
      while (at < chunk.length) {
        const part = chunk.subarray(at, at + WRITE_BYTES - (size - written))
        filling.set(part, size - written)
        at += part.length
        size += part.length
        if (size - written === WRITE_BYTES) await flush()
      }
    }
  } finally {
    await flush()
      .then(() => writing)
      .finally(() => syncing)
  }
  await file.sync()
  return size
}
