import { encodeCar } from '@postern/capabilities/car'
import { PosternError } from '@postern/capabilities/errors'
import { schemaId } from '@postern/capabilities/ids'
import { linksOf, type StoredBlock } from '@postern/capabilities/manifest'
import type { Fields } from '@postern/capabilities/record'
import type { DID, Hex } from '@postern/capabilities/scalars'
import { CBOR } from '@ucanto/core'
import type { UnknownLink } from '@ucanto/interface'
import { CID } from 'multiformats'
import { type Block, matchTheirCids } from '../blocks.ts'
import { actingFor } from '../delegation/subjects.ts'
import { type Abortable, during, type Session } from '../session.ts'
import { read, readBytes } from '../transport/read.ts'

export interface ExportOptions extends Abortable {
  schema: string
  /** By default the publisher whom the client is, or acts for. */
  owner?: DID
}

/** A catalogue in Fangorn's form. */
export interface FangornManifest {
  version: 2
  schemaId: Hex
  entries: { name: string; fields: Fields }[]
}

const FORMATS: StoredBlock['format'][] = ['postern/schema@1', 'postern/manifest@1', 'postern/changes@1']

const invalid = (cause: string) =>
  new PosternError('InvalidResponse', `${cause}. Check the service's URL and version.`)

export async function blockAt(session: Session, cid: UnknownLink): Promise<Block & { value: StoredBlock }> {
  const bytes = await readBytes(session, 'ipfs', { cid: `${cid}`, format: 'raw' })
  if (!(await matchTheirCids([{ cid, bytes }]))) throw invalid(`The block ${cid} does not match its CID`)
  const value = CBOR.decode(bytes) as StoredBlock
  if (!FORMATS.includes(value?.format)) throw invalid(`The block ${cid} has an unknown format`)
  return { cid, bytes, value }
}

/** The newest manifest and all that it links to: each block once, newest first, and checked. */
async function* blocksOf(base: Session, options: ExportOptions) {
  const session = during(base, options)
  const { schema: name, owner = actingFor(session) } = options
  const { manifest } = await read(session, 'manifest', { name, owner })
  const seen = new Set<string>()
  const stack: UnknownLink[] = [CID.parse(manifest)]
  for (let cid = stack.pop(); cid; cid = stack.pop()) {
    if (seen.has(`${cid}`)) continue
    const block = await blockAt(session, cid)
    const { value } = block
    const fits =
      value.format === 'postern/manifest@1'
        ? value.owner === owner && value.schemaId === schemaId(name)
        : seen.size > 0
    if (!fits) throw invalid(`The block ${cid} is not this publisher's manifest for this schema`)
    seen.add(`${cid}`)
    stack.push(...linksOf(value).toReversed())
    yield block
  }
}

/** The manifest with its schema and its whole history, as the chunks of a CAR. */
export const exportCar = (session: Session, options: ExportOptions): AsyncGenerator<Uint8Array> =>
  encodeCar(blocksOf(session, options))

/** The records that are on sale, by name. */
export async function exportJson(session: Session, options: ExportOptions): Promise<FangornManifest> {
  const newest = new Map<string, Fields | undefined>()
  for await (const { value } of blocksOf(session, options)) {
    if (value.format !== 'postern/changes@1') continue
    for (const { name, fields, removed } of value.entries) {
      if (!newest.has(name)) newest.set(name, removed ? undefined : fields)
    }
  }
  const entries = [...newest].flatMap(([name, fields]) => (fields ? [{ name, fields }] : []))
  return {
    version: 2,
    schemaId: schemaId(options.schema),
    entries: entries.sort((a, b) => (a.name < b.name ? -1 : 1)),
  }
}
