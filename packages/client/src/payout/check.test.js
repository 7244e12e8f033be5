import { createKeyedMutex } from '@postern/capabilities/mutex'
import { expect, test } from 'vitest'
import { signedPayTo } from './check.ts'

test('a payout that a newer release has kept stops the payment', async () => {
  const publisher = 'did:key:z6Mk'
  const session = { withLock: createKeyedMutex(), payouts: new Map([[publisher, { format: 2 }]]) }
  await expect(signedPayTo(session, publisher)).rejects.toThrow(/newer postern/)
})
