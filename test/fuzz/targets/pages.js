import { mutateText, spoil } from '../mutate.js'
import { nameOfAnswer } from '../verdict.js'

/** Lambda takes a request line of about this length. */
const MOST = 8000
const MARKUP = `"'></script></title><xss onx=1>`

const encoded = (text) => encodeURIComponent(text.toWellFormed())

/** A whole page in which nothing of the URL became markup: `ok`, or the refusal that it shows. */
function verdictOn(answer) {
  const { status, headers, body } = answer
  if (!headers['content-type'].startsWith('text/html')) return nameOfAnswer(answer)
  if (status !== 200 && status !== 404) throw new Error(`A page with status ${status}`)
  if (!headers['content-security-policy'].includes("script-src 'self';"))
    throw new Error('A page with no policy')
  if (/<xss/i.test(body) || body.match(/<\/?script/gi).length !== 4) throw new Error('The URL became markup')
  const { page } = JSON.parse(/id="shown">(.*)<\/script><\/body><\/html>$/s.exec(body)[1])
  return status === 404 ? 'NotFound' : page.problem ? 'InvalidArguments' : 'ok'
}

/** The storefront's URLs, with an id, a parameter or the URL itself spoilt. */
export function pageUrls({ api, publisher: { did, schema }, record: { resource } }) {
  const good = [
    ['/r/', resource],
    ['/p/', resource],
    ['/by/', did, { cursor: '' }],
    ['/by', '', { cursor: '' }],
    ['/sell/', 'sales'],
    ['/assets/', 'NOTICE.txt'],
    ['/browse', '', { q: 'songs', sort: 'price', from: '0.01', to: '5', owner: did, cursor: '' }],
    ['/browse', '', { schema, 'field.title': 'songs/one', 'min.title': '' }],
  ]
  return (random) => {
    const [prefix, id, parameters = {}] = random.pick(good)
    const spoilt = (text) => (random.chance(0.25) ? text + MARKUP : spoil(random, mutateText, text, MOST))
    const pairs = Object.entries(parameters)
    const pair = random.pick([...pairs, ['x', '']])
    pair[random.chance(0.2) ? 0 : 1] = spoilt(pair[1])
    const request = {
      path: prefix + (id && random.chance(0.7) ? random.pick([encoded, String])(spoilt(id)) : id),
      query: pairs.map((one) => one.map(encoded).join('=')).join('&'),
      headers: { accept: 'text/html', ...(random.chance(0.1) && { host: spoilt('shop.example') }) },
    }
    if (random.chance(0.2)) request.query = spoilt(request.query)
    return { input: request, readOnly: true, run: async () => verdictOn(await api(request)) }
  }
}
