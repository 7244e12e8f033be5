import { connect, createSeed } from '@postern/client'

const RUNS = 'localStorage.hacked=1'
export const MARKUP = `</script></title>"><img src=x onerror="${RUNS}"><script>${RUNS}</script>`
const page = () => new Blob([`<!doctype html><script>${RUNS}</script>`], { type: 'text/html' })
const picture = () =>
  new Blob([`<svg xmlns="http://www.w3.org/2000/svg" onload="${RUNS}"><script>${RUNS}</script></svg>`], {
    type: 'image/svg+xml',
  })

/** Publishes free records whose every text and file tries to run, or to break the page. Gives their ids. */
export async function publishHostile(service) {
  const client = await connect({ service, seed: createSeed() })
  const schema = '<b>hostile"&.v1'
  await client.schemas.register(schema, {
    title: { '@type': 'string' },
    shop: { '@type': 'string' },
    description: { '@type': 'string' },
    '<i>link': { '@type': 'string', '@description': MARKUP },
    nested: { '@type': 'object' },
    'nested.odd': { '@type': 'string' },
    lookalike: { '@type': 'object' },
    cover: { '@type': 'file' },
    leaflet: { '@type': 'file' },
    "x'; rm": { '@type': 'handle' },
  })
  const fields = (title, content) => ({
    title,
    cover: picture(),
    shop: `\u202e${MARKUP}`,
    description: `${MARKUP} $& $' ${'W'.repeat(400)}`,
    '<i>link': `javascript:${RUNS}`,
    nested: { constructor: [{ type: 'script', props: { children: RUNS } }], odd: { toString: null } },
    'nested.odd': 'text',
    lookalike: { '@type': 'file', contentType: 'image/png', size: { toString: null } },
    leaflet: page(),
    "x'; rm": content,
  })
  const records = [
    { name: '../<svg onload=alert(1)>.html', fields: fields(MARKUP, page()) },
    { name: '=cmd|calc.svg', fields: fields('W'.repeat(300), picture()) },
  ]
  await client.publish.upload({ schema, records, price: 0n })
  const [html, svg] = await Promise.all(records.map(({ name }) => client.publish.entry({ schema, name })))
  return { did: client.did, schema, html: html.resource, svg: svg.resource }
}
