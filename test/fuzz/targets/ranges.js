import { text } from 'node:stream/consumers'
import { bodyOf, receiptsIn } from '../../support/ucan.js'
import { mutateText, spoil } from '../mutate.js'
import { nameOfAnswer } from '../verdict.js'
import { STORED } from '../world.js'
import { postTo, signed } from './invoking.js'

const RANGES = ['bytes=0-', 'bytes=3-9', 'bytes=-4', 'bytes=25-99', 'bytes=0-1,4-5']

/** Downloads from a store with a spoilt Range, If-Match or link. Whatever is served must be the bytes that it says. */
export async function ranges({ api, content, wire, publisher: { key, did, schema } }) {
  async function call(can, nb) {
    const { body } = await postTo(api, bodyOf([await signed(key, wire.service, { can, with: did, nb })]))
    return receiptsIn(body)[0].out.ok
  }
  const records = [{ name: 'stored', fields: { title: '', body: { '@type': 'handle', uri: STORED.uri } } }]
  const [resource] = (await call('publish/upload', { schema, price: '1', records })).resources
  let link = { expires: 0 }

  return async (random) => {
    if (link.expires < Date.now() / 1000 + 30) link = await call('content/fetch', { resource, field: 'body' })
    const { pathname, search } = new URL(link.url)
    const parts = { path: pathname, query: search.slice(1), range: random.pick(RANGES), etag: link.etag }
    const part = random.chance(0.7) ? 'range' : random.pick(Object.keys(parts))
    parts[part] = spoil(random, mutateText, parts[part], 8000)
    const { path, query, range, etag } = parts
    return {
      input: parts,
      readOnly: true,
      async run() {
        const answer = await content({ path, query, headers: { range, 'if-match': etag } })
        if (answer.status >= 400) return nameOfAnswer(answer)
        const [, start = 0, end = Infinity] =
          /^bytes (\d+)-(\d+)\//.exec(answer.headers['content-range']) ?? []
        const served = await text(answer.body)
        if (
          served !== STORED.content.slice(+start, +end + 1) ||
          served.length !== +answer.headers['content-length']
        )
          throw new Error(`The answer is not the bytes that it says: ${served}`)
        return 'ok'
      },
    }
  }
}
