import type { ManifestHead, SchemaEntry } from '@postern/capabilities/answers'
import { quote } from '@postern/capabilities/errors'
import { resourceId } from '@postern/capabilities/ids'
import { type ManifestEntry, settlementOf } from '@postern/capabilities/manifest'
import { deepEqual } from '@postern/capabilities/parse'
import type { Hex } from '@postern/capabilities/scalars'
import { CID } from 'multiformats'
import pMap from 'p-map'
import { entryOf } from '../consume/entry.ts'
import { search } from '../consume/search.ts'
import { blockAt } from '../publish/export.ts'
import type { Session } from '../session.ts'
import { read } from '../transport/read.ts'
import type { ManifestAnchor } from './anchors.ts'
import { checking } from './checking.ts'
import type { Findings } from './report.ts'

/** A record's entry, and the sequence number of the manifest that holds it. */
type Version = ManifestEntry & { sequence: number }

export async function auditSchema(
  session: Session,
  findings: Findings,
  { name, schemaCid, owner, definition, agentId }: SchemaEntry,
  anchored: string | undefined,
): Promise<void> {
  findings.checked.schemas++
  if (!anchored) findings.unanchored++
  else if (anchored !== schemaCid)
    findings.differ(
      'schema',
      name,
      `It was anchored as ${quote(anchored)}, and the service shows ${quote(schemaCid)}.`,
    )
  const { value } = await blockAt(session, CID.parse(schemaCid))
  if (!deepEqual(value, { format: 'postern/schema@1', name, owner, definition, ...(agentId && { agentId }) }))
    findings.differ('schema', name, 'What the service shows of it is not what its block holds.')
}

/**
 * Follows the manifests back from the newest, and shows `visit` every entry. Gives each manifest's CID by its sequence
 * number, and each record's newest entry.
 */
async function replay(
  session: Session,
  schema: SchemaEntry,
  head: ManifestHead,
  differ: (message: string) => void,
  visit: (version: Version) => void,
) {
  const cids = new Map<number, string>()
  const versions = new Map<string, Version>()
  let expected: number | undefined
  for (let cid: string | undefined = head.manifest; cid; ) {
    const { value: manifest } = await blockAt(session, CID.parse(cid))
    const fits =
      manifest.format === 'postern/manifest@1' &&
      manifest.owner === head.owner &&
      `${manifest.schema}` === schema.schemaCid &&
      manifest.sequence === (expected ?? manifest.sequence) &&
      (manifest.sequence === 1) === (manifest.previous === null)
    if (!fits) {
      differ(`The block ${cid} does not belong in its history.`)
      break
    }
    const { sequence } = manifest
    cids.set(sequence, cid)
    for (const { value } of await pMap(manifest.changes, (link) => blockAt(session, link), {
      concurrency: 4,
    })) {
      for (const entry of value.format === 'postern/changes@1' ? value.entries : []) {
        const version = { ...entry, sequence }
        visit(version)
        const later = versions.get(entry.name)
        if (!later) versions.set(entry.name, version)
        else if (!deepEqual(settlementOf(later), settlementOf(entry)))
          differ(`The hook of ${quote(entry.name)} was changed after manifest ${sequence}.`)
      }
    }
    expected = sequence - 1
    cid = manifest.previous?.toString()
  }
  return { cids, versions }
}

const COMPARED = ['version', 'fields', 'price', 'access', 'removed', 'onChain', 'hook'] as const

type Shown = Partial<Record<(typeof COMPARED)[number], unknown>> & { resource: Hex; name: string }

const differingIn = (shown: Shown, version: Version) =>
  COMPARED.filter((key) => !deepEqual(shown[key], version[key]))

/** What the publisher has uploaded since `head`. The service's word will not do: the manifests must lead back to it. */
async function uploadedSince(
  session: Session,
  schema: SchemaEntry,
  head: ManifestHead,
  sequence: number,
  differ: (message: string) => void,
): Promise<Version[]> {
  const { manifest } = await read(session, 'manifest', { name: schema.name, owner: head.owner })
  if (manifest === head.manifest) return []
  const since: Version[] = []
  const { cids } = await replay(session, schema, { ...head, manifest }, differ, (version) => {
    if (version.sequence > sequence) since.push(version)
  })
  return cids.get(sequence) === head.manifest ? since : []
}

/**
 * Holds a publisher's manifests against their anchors, and the records that buyers see against those. Gives each
 * record's newest entry, with the lowest price that an anchored manifest asks for it.
 */
export async function auditCatalogue(
  session: Session,
  findings: Findings,
  schema: SchemaEntry,
  head: ManifestHead,
  anchors: ManifestAnchor[],
): Promise<Map<Hex, Version & { lowestPrice?: bigint }>> {
  const { owner } = head
  const subject = `${schema.name} of ${owner}`
  const differ = (message: string) => findings.differ('manifest', subject, message)
  const anchored = Number(anchors[0]?.sequence ?? 0)
  const lowest = new Map<string, bigint>()
  const { cids, versions } = await replay(session, schema, head, differ, ({ name, price, sequence }) => {
    const [units, known] = [BigInt(price), lowest.get(name)]
    if (sequence <= anchored && units > 0n && (known === undefined || units < known)) lowest.set(name, units)
  })
  findings.checked.manifests += cids.size
  for (const { sequence, cid } of anchors.toReversed()) {
    const shown = cids.get(Number(sequence))
    if (shown !== cid)
      differ(`Manifest ${sequence} was anchored as ${quote(cid)}, and the service has ${shown ?? 'none'}.`)
  }
  if (cids.size > anchored) findings.unanchored++

  const records = new Map(
    [...versions.values()].map((version) => [
      resourceId({ owner, schema: schema.name, name: version.name }),
      { ...version, lowestPrice: lowest.get(version.name) },
    ]),
  )
  const suspects: [Shown, fault: string][] = []
  function compare(shown: Shown) {
    const version = records.get(shown.resource)
    // Records follow a manifest by a moment, and have caught up by the time that it is anchored.
    if (version && version.sequence > anchored && Number(shown.version) < version.version) return
    const keys = version && differingIn(shown, version)
    if (!keys) suspects.push([shown, 'is in no manifest'])
    else if (keys.length > 0) suspects.push([shown, `differs from its manifest in ${keys.join(', ')}`])
  }
  await pMap(
    [...records].filter(([, { sequence }]) => sequence <= anchored),
    ([resource]) =>
      checking(findings, 'record', resource, async () => compare(await entryOf(session, resource))),
    { concurrency: 8 },
  )
  for await (const listing of search(session, { schema: schema.name, owner })) compare(listing)
  findings.checked.records += records.size

  if (suspects.length === 0) return records

  const since =
    (await checking(findings, 'manifest', subject, () =>
      uploadedSince(session, schema, head, cids.size, differ),
    )) ?? []
  if (since.length > 0 && cids.size <= anchored) findings.unanchored++
  for (const [shown, fault] of suspects) {
    if (!since.some((version) => version.name === shown.name && differingIn(shown, version).length === 0))
      findings.differ('record', shown.resource, `${quote(shown.name)} ${fault}.`)
  }
  return records
}
