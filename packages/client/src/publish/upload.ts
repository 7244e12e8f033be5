import { type Access, AccessTree } from '@postern/capabilities/access'
import type { Definition } from '@postern/capabilities/definition'
import { PosternError, problemsError } from '@postern/capabilities/errors'
import { parse } from '@postern/capabilities/parse'
import type { Hex } from '@postern/capabilities/scalars'
import pMap from 'p-map'
import { type Amount, onWire } from '../amount.ts'
import { type Survey, survey } from '../content/survey.ts'
import { ensurePayout, type PayoutNews } from '../payout/default.ts'
import { type Abortable, during, type Session } from '../session.ts'
import { invokeAsPublisher } from '../transport/invoke.ts'
import { read } from '../transport/read.ts'
import { batchesOf } from './batches.ts'
import { answerFor, type Outbound, stage } from './blobs.ts'
import { type Attachment, type Draft, draftOf } from './draft.ts'
import { type Unprotected, unprotected, type WatchesUnprotected } from './unprotected.ts'
import { eachOf, type Records, validate } from './validate.ts'

export interface UploadProgress {
  /** Each phase counts from zero. Only `upload` changes anything, and it counts only what has changed. */
  phase: 'validate' | 'compare' | 'upload'
  records: number
  totalRecords?: number
  bytes: number
  totalBytes?: number
}

export interface UploadOptions extends Abortable, WatchesUnprotected {
  schema: string
  records: Records
  /** For every record that has no price of its own. */
  price?: Amount
  /** By default, payment. */
  access?: Access
  /** Lets buyers settle with the Registry. Like `hook`, which implies it, it is fixed at a record's first listing. */
  onChain?: boolean
  /** The contract that the Registry calls at each settlement. */
  hook?: Hex
  /** Lets records that exist change. */
  overwrite?: boolean
  /** Sends content that the service has already, in place of its copy: for one that is damaged. Not for agents. */
  replace?: boolean
  /** Reports what would change, and changes nothing. */
  dryRun?: boolean
  /** Called for each record once its fate is settled. */
  onRecord?(record: { name: string; resource: Hex; change: 'added' | 'changed' | 'unchanged' }): void
  onProgress?(progress: UploadProgress): void
  /** Called once, before anything changes, if leaving out `access` takes conditions off these records. To stop the call, throw. */
  onConditionsDropped?(names: string[]): unknown
}

export interface UploadResult extends PayoutNews {
  /** The CID of the publisher's manifest. Null only in a dry run before the first upload. */
  manifest: string | null
  added: number
  changed: number
  unchanged: number
  uploadedBytes: number
  /** The records whose price or conditions protect nothing, if there are any. */
  unprotected?: Unprotected[]
}

/** One upload under way. */
interface Job {
  session: Session
  options: UploadOptions
  definition: Definition
  price: string | undefined
  result: UploadResult
  conditionsDropped: string[]
}

/** The records that are to be sent, each with what is known of its attachments. */
type Plan = Map<string, Survey[]>

const FILES_AT_ONCE = 8

/** Validates all, compares all with what is published, and only then sends what differs. */
export async function upload(base: Session, options: UploadOptions): Promise<UploadResult> {
  const session = during(base, options)
  const price = onWire(options.price, 'price')
  parse(AccessTree.optional(), options.access, 'access', 'InvalidAccess')
  const { definition } = await read(session, 'schema', { name: options.schema, limit: 1 })
  const result: UploadResult = { manifest: null, added: 0, changed: 0, unchanged: 0, uploadedBytes: 0 }
  const job: Job = { session, options, definition, price, result, conditionsDropped: [] }

  const validated = meter(job, 'validate')
  await validate(session, { definition, records: options.records, price }, (draft, bytes) => {
    const found = unprotected(definition, draft, { price: draft.price ?? price, access: options.access })
    if (found) {
      result.unprotected ??= []
      result.unprotected.push(found)
    }
    validated.add(1, bytes)
  })
  if (result.unprotected) await options.onUnprotected?.(result.unprotected)
  const plan = await compare(job, meter(job, 'compare', validated.done))
  if (job.conditionsDropped.length > 0) await options.onConditionsDropped?.(job.conditionsDropped)
  if (options.dryRun) return result
  if (plan.size > 0) await send(job, plan)
  // Last, so that the call that sets the address is one that lives to report it.
  return { ...result, ...(await ensurePayout(session)) }
}

function meter({ options }: Job, phase: UploadProgress['phase'], total?: { records: number; bytes: number }) {
  const done = { records: 0, bytes: 0 }
  function add(records: number, bytes: number) {
    done.records += records
    done.bytes += bytes
    options.onProgress?.({ phase, ...done, totalRecords: total?.records, totalBytes: total?.bytes })
  }
  return { done, add }
}

const recordsChanged = () =>
  new PosternError(
    'InvalidRecords',
    'The records changed while they were being published. Publish them again.',
  )

async function* draftsOf({ options, definition }: Job, only?: Plan): AsyncGenerator<Draft> {
  for await (const input of eachOf(options.records)) {
    if (only && !only.has(String(input.name).normalize('NFC'))) continue
    const { draft, problems } = draftOf(definition, input)
    if (problems.length > 0) throw recordsChanged()
    yield draft
  }
}

/** Invokes `publish/upload` for one batch, with `valueFor` giving each attachment's value. */
async function submit(
  job: Job,
  batch: Draft[],
  dryRun: boolean,
  valueFor: (attachment: Attachment) => object,
) {
  const { schema, access, hook, overwrite } = job.options
  const onChain = job.options.onChain || undefined
  const price = job.price ?? batch[0]?.price
  const records = batch.map(({ name, fields, price: own = job.price, attachments }) => {
    if (own === undefined) throw recordsChanged()
    const contents = attachments.map((it) => [it.field, { '@type': it.kind, ...valueFor(it) }])
    return {
      name,
      fields: { ...fields, ...Object.fromEntries(contents) },
      price: own === price ? undefined : own,
    }
  })
  const nb = {
    schema,
    records,
    price: price as string,
    access,
    onChain,
    hook,
    overwrite,
    dryRun: dryRun || undefined,
  }
  const {
    manifest,
    resources,
    changes,
    conditionsDropped = [],
  } = await invokeAsPublisher(job.session, 'publish/upload', nb)
  if (dryRun) job.conditionsDropped.push(...conditionsDropped)
  job.result.manifest = manifest
  return batch.map((draft, i) => ({
    draft,
    resource: answerFor(resources, i),
    change: answerFor(changes, i),
  }))
}

function settle(
  { options, result }: Job,
  { draft, resource, change }: Awaited<ReturnType<typeof submit>>[number],
) {
  result[change]++
  options.onRecord?.({ name: draft.name, resource, change })
}

async function compare(job: Job, progress: ReturnType<typeof meter>): Promise<Plan> {
  const { session, options } = job
  const plan: Plan = new Map()
  const blocked: string[] = []
  for await (const batch of batchesOf(session, draftsOf(job), options.access)) {
    const look = async (attachment: Attachment) =>
      [attachment, await survey(session, attachment, (bytes) => progress.add(0, bytes))] as const
    const attachments = batch.flatMap((draft) => draft.attachments)
    const surveys = new Map(await pMap(attachments, look, { concurrency: FILES_AT_ONCE }))
    const surveyOf = (attachment: Attachment) => surveys.get(attachment) as Survey
    for (const outcome of await submit(job, batch, true, surveyOf)) {
      const { draft, change } = outcome
      const isResent = options.replace && draft.attachments.length > 0
      if (options.dryRun || (change === 'unchanged' && !isResent)) settle(job, outcome)
      else if (change === 'changed' && !options.overwrite) blocked.push(draft.name)
      else plan.set(draft.name, draft.attachments.map(surveyOf))
    }
    progress.add(batch.length, 0)
  }
  if (blocked.length === 0) return plan
  const problems = blocked.map((record) => ({ record, message: 'is published, and would change' }))
  throw problemsError('RecordExists', problems, 'Nothing was published; allow that with overwrite.')
}

async function send(job: Job, plan: Plan): Promise<void> {
  const { session, options, result } = job
  const bytes = [...plan.values()].flat().reduce((sum, { size }) => sum + size, 0)
  const progress = meter(job, 'upload', { records: plan.size, bytes })
  for await (const batch of batchesOf(session, draftsOf(job, plan), options.access)) {
    const blobs = new Map(
      batch.flatMap(({ name, attachments }) => {
        const surveys = plan.get(name)
        if (surveys?.length !== attachments.length) throw recordsChanged()
        return attachments.map(
          (it, i) => [it, { ...it, ...(surveys[i] as Survey), name, replace: options.replace }] as const,
        )
      }),
    )
    const uris = await stage(session, options.schema, [...blobs.values()], (count, sent) => {
      if (sent) result.uploadedBytes += count
      progress.add(0, count)
    })
    const uriOf = (attachment: Attachment) => ({ uri: uris.get(blobs.get(attachment) as Outbound) })
    for (const outcome of await submit(job, batch, false, uriOf)) settle(job, outcome)
    progress.add(batch.length, 0)
  }
  if (progress.done.records !== plan.size) throw recordsChanged()
}
