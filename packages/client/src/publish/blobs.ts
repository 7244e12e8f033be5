import type { ResultOf } from '@postern/capabilities/abilities'
import { PosternError, quote } from '@postern/capabilities/errors'
import { resourceId } from '@postern/capabilities/ids'
import { limits } from '@postern/capabilities/limits'
import pMap from 'p-map'
import { checked, createDigest, type Digest } from '../content/digest.ts'
import type { Seal } from '../content/sealed.ts'
import type { Survey } from '../content/survey.ts'
import { actingFor } from '../delegation/subjects.ts'
import { allowManyListeners } from '../node.ts'
import { during, type Session } from '../session.ts'
import { invokeAsPublisher } from '../transport/invoke.ts'
import { runsOf } from './batches.ts'
import type { Attachment } from './draft.ts'
import { putParts, Room } from './parts.ts'

/** Content for one field of the record `name`. */
export interface Outbound extends Omit<Attachment, 'contentType'>, Survey {
  name: string
  /** Whether to send it although the service has it. */
  replace?: boolean
}

/** Is told of content as it is dealt with: `sent` is false for what the service had already. */
type OnBytes = (count: number, sent: boolean) => void

type Begun = Exclude<ResultOf<'publish/blob/begin'>['blobs'][number], { uri: string }>

const BYTES_IN_FLIGHT = 32 * 1024 * 1024
const FILES_AT_ONCE = 8
/** Content is finished in runs of about this size, which is then the most that an interruption costs. */
const RUN_BYTES = 256 * 1024 * 1024

const announce = (
  { info }: Session,
  { name, field, size, sha256, contentType, replace }: Outbound,
  seal: Seal | undefined,
) => ({
  name,
  field,
  size,
  sha256,
  contentType,
  sealedSize: seal?.sizeOf(size),
  replace: replace || undefined,
  // A part's checksum is known only once it is read, so its URL is asked for then.
  checksums: info.checksums ? [] : undefined,
})

/** The content, which fails unless it is still what was surveyed. */
const plaintextOf = (blob: Outbound) =>
  checked(
    blob.content.source.chunks(),
    blob,
    () =>
      new PosternError(
        'InvalidFile',
        `The content of ${quote(blob.name)}, field ${quote(blob.field)}, changed while it was being published. Publish again.`,
      ),
  )

/** The content in base64, if it can travel in the invocation. An upload of its own costs many times as much. */
async function inlineOf({ info }: Session, blob: Outbound): Promise<string | undefined> {
  if (!info.inline || blob.kind === 'encrypted' || blob.size > limits.inlineBytes) return undefined
  let binary = ''
  for await (const chunk of plaintextOf(blob)) binary += String.fromCharCode(...chunk)
  return btoa(binary)
}

/** Uploads whatever of `blobs` the service does not have, and gives the URI of each. */
export async function stage(
  base: Session,
  schema: string,
  blobs: Outbound[],
  onBytes: OnBytes,
): Promise<Map<Outbound, string>> {
  const failure = new AbortController()
  const session = during(base, failure)
  allowManyListeners(session.signal)
  const room = new Room(BYTES_IN_FLIGHT)
  const uris = new Map<Outbound, string>()

  async function stageRun(run: Outbound[]) {
    const seals = await Promise.all(run.map((blob) => sealOf(session, schema, blob)))
    const announced = await pMap(
      run,
      async (blob, i) => ({ ...announce(session, blob, seals[i]), bytes: await inlineOf(session, blob) }),
      { concurrency: FILES_AT_ONCE },
    )
    const begun = await invokeAsPublisher(session, 'publish/blob/begin', { schema, blobs: announced })
    const missing = run.flatMap((blob, i) => {
      const answer = answerFor(begun.blobs, i)
      if (!('uri' in answer)) return [{ blob, seal: seals[i], begun: answer }]
      uris.set(blob, answer.uri)
      onBytes(blob.size, answer.stored === true)
      return []
    })
    const outcomes = await pMap(missing, (upload) => sendBlob(session, schema, room, upload, onBytes), {
      concurrency: FILES_AT_ONCE,
    })
    const sent = missing.flatMap(({ blob }, i) => {
      const outcome = answerFor(outcomes, i)
      if (typeof outcome !== 'string') return [{ blob, outcome }]
      uris.set(blob, outcome)
      return []
    })
    if (sent.length === 0) return
    const blobs = sent.map(({ outcome }) => outcome)
    const finished = await invokeAsPublisher(session, 'publish/blob/finish', { schema, blobs })
    for (const [i, { blob }] of sent.entries()) uris.set(blob, answerFor(finished.uris, i))
  }

  try {
    const runs = runsOf(blobs, { count: limits.blobsPerInvocation, weight: RUN_BYTES }, ({ size }) => size)
    await pMap(runs, stageRun, { concurrency: 2 })
    return uris
  } finally {
    failure.abort()
  }
}

/** The answer for the item at `index` of a request. */
export function answerFor<T>(answers: T[], index: number): T {
  const answer = answers[index]
  if (answer !== undefined) return answer
  throw new PosternError(
    'InvalidResponse',
    "The service answered for fewer items than it was sent. Check the service's version.",
  )
}

async function sealOf(session: Session, schema: string, { kind, name, field }: Outbound) {
  if (kind !== 'encrypted') return undefined
  const { createSeal } = await import('../content/sealed.ts')
  return createSeal(session.info, {
    resource: resourceId({ owner: actingFor(session), schema, name }),
    field,
  })
}

async function* digesting(chunks: AsyncIterable<Uint8Array>, digest: Digest) {
  for await (const chunk of chunks) {
    digest.update(chunk)
    yield chunk
  }
}

/** Sends one blob's parts, and gives what `publish/blob/finish` needs to know of it; or its URI, if another run finished it first. */
async function sendBlob(
  session: Session,
  schema: string,
  room: Room,
  { blob, seal, begun }: { blob: Outbound; seal: Seal | undefined; begun: Begun },
  onBytes: OnBytes,
) {
  const { name, field } = blob
  const { upload, partSize, parts } = begun
  const announced = announce(session, blob, seal)
  let rival: string | undefined
  async function urlOf(from: number, fresh: boolean, checksum: string | undefined): Promise<string> {
    // An answer has room for only so many URLs.
    const given = !fresh && !checksum && begun.urls[from]
    if (given) return given
    const blobs = [{ ...announced, upload, from, ...(checksum && { checksums: [checksum] }) }]
    const more = answerFor(
      (await invokeAsPublisher(session, 'publish/blob/begin', { schema, blobs })).blobs,
      0,
    )
    if (!('uri' in more)) return answerFor(more.urls, 0)
    rival = more.uri
    throw new PosternError('UploadNotFound', 'Another upload of the same content took over.')
  }

  const plaintext = plaintextOf(blob)
  const digest = createDigest()
  // Progress counts plaintext, which is a little shorter than what is sent.
  let unreported = blob.size
  try {
    const etags = await putParts(
      session,
      room,
      seal ? digesting(seal.encrypt(plaintext), digest) : plaintext,
      {
        size: announced.sealedSize ?? blob.size,
        partSize,
        parts,
        // The service itself holds content of one part against its digest.
        checksummed: parts > 1 && announced.checksums !== undefined,
        stored: begun.etags ?? [],
        urlOf,
        onBytes(count, sent) {
          onBytes(Math.min(count, unreported), sent)
          unreported = Math.max(0, unreported - count)
        },
      },
    )
    return { name, field, upload, etags, sealed: seal && { key: seal.key, sha256: digest.hex() } }
  } catch (error) {
    if (!rival) throw error
    onBytes(unreported, false)
    unreported = 0
    return rival
  }
}
