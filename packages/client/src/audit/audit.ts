import { schemaId } from '@postern/capabilities/ids'
import type { Settlement } from '@postern/capabilities/manifest'
import { parse } from '@postern/capabilities/parse'
import { Address, type DID, type Hex } from '@postern/capabilities/scalars'
import { passId } from '@postern/capabilities/ticket'
import pMap from 'p-map'
import { actingFor } from '../delegation/subjects.ts'
import { signedPayTo } from '../payout/check.ts'
import { ownAddresses } from '../payout/default.ts'
import { onRegistry } from '../registry/contract.ts'
import { getSchema, listSchemas } from '../schemas.ts'
import { type Abortable, during, type Session } from '../session.ts'
import { read } from '../transport/read.ts'
import { type Anchors, catalogueKey, readAnchors } from './anchors.ts'
import { auditCatalogue, auditSchema } from './catalogue.ts'
import { checking } from './checking.ts'
import { auditGroup } from './groups.ts'
import { auditPayments } from './payments.ts'
import type { AuditReport, Difference, Findings } from './report.ts'

export interface AuditOptions extends Abortable {
  /**
   * Whether to check the payments of the publisher whom the client is, or acts for, which shows the service their
   * DID. By default that is done if they have published anything.
   */
  payments?: boolean
  /** Addresses that the publisher was paid to, besides their own wallet and the one that they last signed. */
  payTo?: Hex[]
}

/** Everything that can have a group, by its id. */
type Goods = Map<Hex, Settlement & { owner: DID; lowestPrice?: bigint }>

async function auditCatalogues(session: Session, findings: Findings, anchors: Anchors): Promise<Goods> {
  const goods: Goods = new Map()
  const [schemas, manifests] = [new Set(anchors.schemas.keys()), new Set(anchors.manifests.keys())]
  for await (const listed of listSchemas(session)) {
    const schema = listed.cursor ? await getSchema(session, listed.name) : listed
    const id = schemaId(schema.name)
    await checking(findings, 'schema', schema.name, () =>
      auditSchema(session, findings, schema, anchors.schemas.get(id)),
    )
    schemas.delete(id)
    for (const head of schema.publishers) {
      const key = catalogueKey(id, head.owner)
      const records = await checking(findings, 'manifest', `${schema.name} of ${head.owner}`, () =>
        auditCatalogue(session, findings, schema, head, anchors.manifests.get(key) ?? []),
      )
      manifests.delete(key)
      for (const [resource, { onChain, hook, lowestPrice }] of records ?? [])
        goods.set(resource, { owner: head.owner, onChain, hook, lowestPrice })
    }
  }
  for (const id of schemas) findings.differ('schema', id, 'It is anchored, and the service does not list it.')
  for (const key of manifests)
    findings.differ('manifest', key.replace(' ', ' of '), 'It is anchored, and the service does not list it.')

  let cursor: string | undefined
  do {
    const page = await read(session, 'passes', { cursor })
    for (const { pass, owner, name } of page.passes) {
      // Under another owner, a group would escape the count of its publisher's payments.
      if (passId({ owner, name }) === pass) goods.set(pass, { owner })
      else findings.differ('group', pass, 'It is listed as a pass whose owner and name give another id.')
    }
    cursor = page.cursor
  } while (cursor)
  return goods
}

/** Holds all that the service shows against the Registry. The chain is read first, so an honest service is never behind. */
export function audit(base: Session, options: AuditOptions = {}): Promise<AuditReport> {
  const session = during(base, options)
  const earlier = parse(Address.array(), options.payTo ?? [], 'payTo')
  return onRegistry(session, async (chain, registry) => {
    const anchors = await readAnchors(chain, registry)
    const differences = new Map<string, Difference>()
    const findings: Findings = {
      checked: { anchors: anchors.count, schemas: 0, manifests: 0, records: 0, groups: 0, payments: 0 },
      unanchored: 0,
      differ: (kind, subject, message) => differences.set(subject + message, { kind, subject, message }),
    }
    const goods = await auditCatalogues(session, findings, anchors)

    const own = actingFor(session)
    const sizes = new Map<Hex, number>()
    async function checkGroup(id: Hex) {
      const size = await auditGroup(session, findings, id, anchors.groups.get(id) ?? [], goods.get(id))
      if (goods.get(id)?.owner === own) sizes.set(id, size)
      if (!goods.has(id))
        findings.differ('group', id, 'It is anchored, and belongs to no listed record or pass.')
    }
    const ids = new Set([...goods.keys(), ...anchors.groups.keys()])
    await pMap(ids, (id) => checking(findings, 'group', id, () => checkGroup(id)), { concurrency: 8 })

    const owners = new Set([...goods.values()].map(({ owner }) => owner))
    const signed = new Map<DID, Hex | undefined>()
    const unsigned = new Map<DID, Hex | null>()
    async function checkPayout(did: DID) {
      const { payTo } = await read(session, 'publisher', { did })
      signed.set(did, await signedPayTo(session, did))
      if (!signed.get(did)) unsigned.set(did, payTo)
      else if (signed.get(did) !== payTo)
        findings.differ(
          'payout',
          did,
          `The service shows ${payTo}, and the publisher has signed ${signed.get(did)}.`,
        )
    }
    await pMap(owners, (did) => checking(findings, 'payout', did, () => checkPayout(did)), { concurrency: 8 })

    const publisher = (options.payments ?? owners.has(own)) ? own : undefined
    if (publisher) {
      const known = [signed.get(publisher) ?? [], earlier, await ownAddresses(session)].flat()
      const addresses = [...new Set(known.map((address) => address.toLowerCase() as Hex))]
      const shown = unsigned.get(publisher)
      if (shown && !addresses.includes(shown))
        findings.differ(
          'payout',
          publisher,
          `The service shows ${shown}, with no signature. If that address is yours, sign it with postern account configure.`,
        )
      await auditPayments(session, chain, findings, anchors, { publisher, addresses, sizes, goods })
    }
    const { checked, unanchored } = findings
    const about = { registry: registry.address, block: Number(anchors.block), publisher }
    return {
      ok: differences.size === 0,
      ...about,
      checked,
      unanchored,
      differences: [...differences.values()],
    }
  })
}
