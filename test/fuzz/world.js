import { PutObjectCommand, S3Client } from '@aws-sdk/client-s3'
import { apiOptions, contentOptions } from '@postern/functions/options'
import { createApi } from '@postern/service/http/api'
import { createContentServer } from '@postern/service/http/content'
import { ed25519 } from '@ucanto/principal'
import { ownStore } from '../support/stack.js'
import { quickKey } from '../support/ucan.js'
import { newBuyer, openWire } from '../support/wire.js'
import { watchChanges } from './changes.js'

export const DEFINITION = {
  title: { '@type': 'string', '@description': 'What it is called' },
  year: { '@type': 'number | null' },
  live: { '@type': 'boolean | null' },
  mark: { '@type': 'bytes | null' },
  tags: { '@type': 'array | null', items: { '@type': 'string' } },
  about: { '@type': 'object | null' },
  body: { '@type': 'handle | null' },
  cover: { '@type': 'file | null' },
  secret: { '@type': 'encrypted | null' },
}
export const STORED = { uri: 's3://own-store/songs/a.txt', content: 'abcdefghijklmnopqrstuvwxyz' }

/**
 * A service in this process, on the servers of `stack`, with something of everything in it: records, versions, a
 * store, a sale. It is called without HTTP, which would refuse to carry many of the inputs.
 */
export async function createWorld({ url, settings: own, fund }) {
  const wire = await openWire(url)
  const publisher = await wire.newPublisher(DEFINITION)
  // A second schema, so that the list of them has a cursor.
  await wire.newPublisher()
  const record = await wire.publish(publisher, 'songs/one', { content: 'first' })
  for (const content of ['second', 'third'])
    await wire.publish(publisher, record.name, { content, overwrite: true })
  for (const name of ['songs/two', 'songs/three']) await wire.publish(publisher, name)
  const [buyer, payer] = [await newBuyer({ fund }), await newBuyer({ fund }, 10n ** 12n)]
  const offer = await wire.offer(buyer, record)
  while ((await wire.register(offer)).status === 'pending');
  const operator = ed25519.parse(own.POSTERN_SERVICE_KEY)
  // A spoilt operator/open may close the service.
  await wire.call(operator, 'operator/admit', { publisher: publisher.did, admitted: true })

  const watch = await watchChanges(own)
  const settings = {
    ...own,
    ...ownStore(own, [publisher.did]),
    ...watch.settings,
    POSTERN_WAIT_MILLISECONDS: '0',
  }
  const causes = []
  const log = ({ cause }) => cause && causes.push(cause)
  const options = { ...apiOptions(settings), log }
  await new S3Client(options.s3).send(
    new PutObjectCommand({ Bucket: 'own-store', Key: 'songs/a.txt', Body: STORED.content }),
  )

  const calling = (answer) => (request) =>
    answer({
      method: 'GET',
      path: '/',
      query: '',
      body: new Uint8Array(0),
      ...request,
      headers: { host: new URL(url).host, ...request.headers },
    })
  return {
    url,
    wire,
    publisher,
    record,
    buyer,
    payer,
    operator,
    agent: await quickKey(),
    api: calling(createApi(options)),
    content: calling(createContentServer({ ...contentOptions(settings), log })),
    changes: watch.changes,
    /** What the service logged of its faults. */
    causes,
  }
}
