import { expect, test } from 'vitest'
import { PublisherStores } from './publisher-stores.ts'

const owner = 'did:key:owner'
const store = (uri, more) => ({ uri, publishers: [owner], accessKeyId: 'a', secretAccessKey: 'b', ...more })

test("an r2:// store needs its endpoint, or its keys would be sent to Amazon's", () => {
  expect(() => new PublisherStores([store('r2://albums')])).toThrow(/no endpoint/)
})

test('the narrowest grant that holds an object decides how it is served', () => {
  const stores = new PublisherStores([store('s3://a', { presign: true }), store('s3://a/hidden/')])
  expect(stores.find(owner, 's3://a/hidden/x')).toMatchObject({ key: 'hidden/x', presign: false })
  expect(stores.find(owner, 's3://a/hidden-not')).toMatchObject({ key: 'hidden-not', presign: true })
})
