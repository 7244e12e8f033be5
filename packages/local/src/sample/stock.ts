import { createHmac } from 'node:crypto'
import { connect } from '@postern/client'
import { derive, parse } from '@ucanto/principal/ed25519'
import type { Addresses } from '../folder.ts'
import { loops } from './loops.ts'
import { prints } from './prints.ts'
import { tables } from './tables.ts'

/** Fills a local service with three made-up shops. Their keys come from the service's, so it is safe to repeat. */
export async function stockSample({ url, settings }: Pick<Addresses, 'url' | 'settings'>): Promise<void> {
  const serviceKey = settings.POSTERN_SERVICE_KEY ?? ''
  const operator = await connect({ service: url, key: parse(serviceKey) })
  await Promise.all(
    [prints, loops, tables].map(async ({ schema, definition, records, pass }) => {
      const secretFor = (use: string) =>
        createHmac('sha256', serviceKey).update(`sample ${use} ${schema}`).digest()
      const shop = await connect({ service: url, key: await derive(secretFor('key')) })
      await operator.invoke('operator/admit', { publisher: shop.did, admitted: true })
      await shop.account.configure({ payTo: `0x${secretFor('payout').toString('hex', 0, 20)}` })
      await shop.schemas.register(schema, definition)
      await shop.publish.upload({ schema, records: records(), price: '1usdc', overwrite: true })
      if (pass) await shop.passes.offer({ ...pass, schema })
    }),
  )
}
