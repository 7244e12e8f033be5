import { quote } from '@postern/capabilities/errors'
import { resourceId } from '@postern/capabilities/ids'
import { type ManifestEntry, settlementOf } from '@postern/capabilities/manifest'
import { deepEqual } from '@postern/capabilities/parse'
import type { ManifestHead, SchemaEntry } from '@postern/capabilities/reads'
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

/** A record's newest entry, and the sequence number of the manifest that holds it. */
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

/** Follows the manifests back from the newest. Gives each one's CID by its sequence number, and what they add up to. */
async function replay(
  session: Session,
  schema: SchemaEntry,
  head: ManifestHead,
  differ: (message: string) => void,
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
        const later = versions.get(entry.name)
        if (!later) versions.set(entry.name, { ...entry, sequence })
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

/** Holds a publisher's manifests against their anchors, and the records that buyers see against those. */
export async function auditCatalogue(
  session: Session,
  findings: Findings,
  schema: SchemaEntry,
  head: ManifestHead,
  anchors: ManifestAnchor[],
): Promise<Map<Hex, Version>> {
  const { owner } = head
  const differ = (message: string) => findings.differ('manifest', `${schema.name} of ${owner}`, message)
  const { cids, versions } = await replay(session, schema, head, differ)
  findings.checked.manifests += cids.size
  for (const { sequence, cid } of anchors.toReversed()) {
    const shown = cids.get(Number(sequence))
    if (shown !== cid)
      differ(`Manifest ${sequence} was anchored as ${quote(cid)}, and the service has ${shown ?? 'none'}.`)
  }
  const anchored = Number(anchors[0]?.sequence ?? 0)
  if (cids.size > anchored) findings.unanchored++

  const records = new Map(
    [...versions.values()].map((version) => [
      resourceId({ owner, schema: schema.name, name: version.name }),
      version,
    ]),
  )
  const suspects: [Hex, string, manifest: string][] = []
  function compare(
    shown: Record<(typeof COMPARED)[number], unknown> & { resource: Hex; name: string; manifest: string },
  ) {
    const version = records.get(shown.resource)
    // Records follow a manifest by a moment, and have caught up by the time that it is anchored.
    if (version && version.sequence > anchored && Number(shown.version) < version.version) return
    const keys = COMPARED.filter((key) => !version || !deepEqual(shown[key], version[key]))
    const fault = version ? `differs from its manifest in ${keys.join(', ')}` : 'is in no manifest'
    if (keys.length > 0) suspects.push([shown.resource, `${quote(shown.name)} ${fault}.`, shown.manifest])
  }
  const absent = { onChain: undefined, hook: undefined }
  await pMap(
    [...records].filter(([, { sequence }]) => sequence <= anchored),
    ([resource]) =>
      checking(findings, 'record', resource, async () =>
        compare({ ...absent, ...(await entryOf(session, resource)) }),
      ),
    { concurrency: 8 },
  )
  for await (const listing of search(session, { schema: schema.name, owner }))
    compare({ ...absent, ...listing })
  findings.checked.records += records.size

  // What the publisher has uploaded meanwhile is for the next audit.
  const hasMoved =
    suspects.length > 0 &&
    (await read(session, 'manifest', { name: schema.name, owner })).manifest !== head.manifest
  const known = new Set(cids.values())
  for (const [resource, message, manifest] of suspects)
    if (!hasMoved || known.has(manifest)) findings.differ('record', resource, message)
  return records
}
