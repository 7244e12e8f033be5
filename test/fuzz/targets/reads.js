import { reads } from '@postern/capabilities/reads'
import { mutateText, spoil } from '../mutate.js'
import { nameOfAnswer } from '../verdict.js'

/** Lambda takes a request line of about this length. */
const MOST = 8000

const encoded = (text) => encodeURIComponent(text.toWellFormed())

/** Every public read, with a parameter, a cursor's inside, or the URL itself spoilt. */
export async function urls({ api, wire, publisher, record }) {
  const { schemaCid } = await wire.get(`/schemas/${publisher.schema}`)
  const { schema, did } = publisher
  const { pass } = await wire.call(publisher.key, 'pass/offer', { name: 'read', schema, price: '1' })
  const inPath = {
    name: schema,
    owner: did,
    did,
    id: record.resource,
    resource: record.resource,
    field: 'body',
    page: '0',
    cid: schemaCid,
  }
  const queries = {
    schemas: [{ limit: '1' }],
    schema: [{ limit: '1' }],
    versions: [{ limit: '1' }],
    x402: [{ version: '2' }],
    x402Resources: [{ offset: '1', type: 'http', payTo: publisher.payTo }],
    x402Search: [{ query: 'songs', limit: '1' }],
    passes: [{ limit: '1' }, { limit: '1', owner: did, schema }],
    pass: [{ id: pass }],
    spentTickets: [{ id: pass, cursor: Buffer.from('10x').toString('base64url') }],
    ipfs: [{ format: 'car', 'dag-scope': 'all' }],
    records: [
      { limit: '1' },
      { limit: '1', schema, owner: did },
      { limit: '1', q: 'songs', minPrice: '1', maxPrice: '999999' },
      { limit: '1', schema, owner: did, q: 'songs one', 'field.title': 'songs/one' },
    ],
  }
  const requestOf = (path, params) => ({
    path: path.replace(/\{(\w+)\}/g, (_, name) => encoded(params[name])),
    query: Object.entries(params)
      .filter(([name]) => !path.includes(`{${name}}`))
      .map((pair) => pair.map(encoded).join('='))
      .join('&'),
  })

  const good = []
  for (const [name, { path }] of Object.entries(reads)) {
    const own = Object.entries(inPath).filter(([key]) => path.includes(`{${key}}`))
    for (const query of queries[name] ?? [{}]) {
      const params = { ...Object.fromEntries(own), ...query }
      good.push({ path, params })
      if (!query.limit) continue
      const { cursor = Buffer.from('1a').toString('base64url') } = JSON.parse(
        (await api(requestOf(path, params))).body,
      )
      good.push(...Array(2).fill({ path, params: { ...params, cursor } }))
    }
  }

  return (random) => {
    const { path, params } = random.pick(good)
    const name = random.pick(Object.keys(params))
    let request = requestOf(path, params)
    if (params.cursor && random.chance(0.6)) {
      const inside = spoil(
        random,
        mutateText,
        Buffer.from(params.cursor, 'base64url').toString().slice(1),
        1000,
      )
      request = requestOf(path, { ...params, cursor: Buffer.from(`1${inside}`).toString('base64url') })
    } else if (name && random.chance(0.7)) {
      request = requestOf(path, { ...params, [name]: spoil(random, mutateText, params[name], MOST) })
    } else {
      const part = random.pick(['path', 'query'])
      request[part] = spoil(random, mutateText, request[part], MOST)
    }
    return { input: request, readOnly: true, run: async () => nameOfAnswer(await api(request)) }
  }
}
