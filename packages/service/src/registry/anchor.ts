import { NO_HOOK } from '@postern/capabilities/registry'
import pMap from 'p-map'
import { type Anchor, anchorCall, lacking } from '../adapters/chain/registry.ts'
import type { Mark, Subject } from '../adapters/dynamodb/anchors.ts'
import { rollForward } from '../catalog/roll-forward.ts'
import type { JobContext } from '../context.ts'
import type { RegistryOptions } from '../options.ts'
import { goodsOf, isPass } from '../payment/goods.ts'
import { sendAnchors } from './send.ts'
import { beginSurveyIfDue, isSurvey, surveyPage } from './survey.ts'

/** About 4 million gas at most. */
const BATCH = 32
const CONFIRMATION_MILLISECONDS = 20_000

/**
 * Writes what has changed to the Registry, oldest first. A mark is cleared only once a confirmed block shows its
 * anchor, and the contract passes over what it has. So a run may be cut off anywhere, or overlap with another.
 */
export async function anchorChanges(
  context: JobContext,
  registry: RegistryOptions,
  inTime: () => boolean,
): Promise<void> {
  await beginSurveyIfDue(context, registry.address)
  // What changes during the run is left for the next, or a busy record would be anchored at every sale.
  let until = Date.now()
  while (inTime()) {
    const marks = await context.anchors.oldest(BATCH, until)
    if (marks.length === 0) return
    const readAt = Math.max(Date.now(), until + 1)
    const waiting = new Map<Anchor, Mark>()
    async function take(mark: Mark) {
      if (isSurvey(mark.about)) {
        await surveyPage(context, mark.about)
        until = Date.now()
      } else {
        const anchor = await anchorOf(context, mark.about)
        if (anchor) return void waiting.set(anchor, mark)
      }
      await context.anchors.clear(mark, readAt)
    }
    await pMap(marks, take, { concurrency: 8 })
    if (!(await seeThrough(context, registry, waiting, readAt))) return
  }
}

/** Sends what the Registry lacks, and clears each mark as it is confirmed. Tells whether all were. */
async function seeThrough(
  context: JobContext,
  registry: RegistryOptions,
  waiting: Map<Anchor, Mark>,
  readAt: number,
): Promise<boolean> {
  const chain = await context.chain()
  const lackingAt = (block: number) => lacking(chain, registry.address, [...waiting.keys()], block)
  const deadline =
    Date.now() +
    Math.min(
      CONFIRMATION_MILLISECONDS,
      4 * chain.options.confirmations * chain.options.blockMilliseconds + 1000,
    )
  let head = await chain.head()
  const unsent = await lackingAt(head.number)
  const isOnItsWay = unsent.length === 0 || (await sendAnchors(context, registry, anchorCall(unsent), head))
  for (;;) {
    const left = new Set(await lackingAt(chain.confirmedAt(head)))
    const done = [...waiting].filter(([anchor]) => !left.has(anchor))
    await pMap(done, ([, mark]) => context.anchors.clear(mark, readAt), { concurrency: 8 })
    for (const [anchor] of done) waiting.delete(anchor)
    if (waiting.size === 0) return true
    const next = isOnItsWay && Date.now() < deadline && (await chain.blockAfter(head, deadline))
    if (!next) return false
    head = next
  }
}

/** A subject as it is now, if there is anything of it to anchor. */
async function anchorOf(context: JobContext, subject: Subject): Promise<Anchor | undefined> {
  const { kind } = subject
  if (kind === 'schema') {
    const { schemaId, schemaCid } = await context.schemas.get(subject.name)
    return { kind, schemaId, cid: schemaCid }
  }
  if (kind === 'manifest') {
    const { schemaId, owner } = subject
    const head = await context.heads.get(schemaId, owner)
    if (!head) return undefined
    // An audit holds the records against the anchored manifest, so they must have caught up with it.
    await rollForward(context, head)
    return { kind, publisher: owner, schemaId, sequence: BigInt(head.revision), cid: head.manifest }
  }
  const { resource } = subject
  const { size, root } = await context.groups.summary(resource)
  if (size === 0) return undefined
  const goods = await goodsOf(context, resource)
  const { onChain = false, hook = NO_HOOK } = isPass(goods) ? {} : goods
  return { kind, resource, size: BigInt(size), root: BigInt(root), onChain, hook }
}
