import { mutateText, spoil } from '../mutate.js'
import { nameOfAnswer } from '../verdict.js'

/** Lambda takes a request line of about this length. */
const MOST = 8000

const SEARCHES = [
  { q: "O'Hare's tides", prefix: 'true', sort: 'relevance' },
  { q: '東京都のコーヒー 中国', sort: 'newest' },
  { q: 'son', prefix: 'true', sort: 'price' },
  { 'min.year': '1990', 'below.year': '2.5e3' },
  { 'above.title': '2024-03', 'max.title': '2024-03-31T23:30:00.5+01:00' },
  { 'field.year': '8.0', 'field.live': 'true', 'min.about.depth': '-1' },
]

/** Searches whose words, bounds, filters' names or cursor are spoilt, in every order. */
export async function searchTerms({ api, wire, publisher }) {
  const cursors = {}
  for (const sort of ['price', 'newest', 'relevance'])
    cursors[sort] = Buffer.from(
      (await wire.get(`/records?limit=1&sort=${sort}`)).cursor,
      'base64url',
    ).toString()

  return (random) => {
    const spoilt = (text) => spoil(random, mutateText, text, MOST)
    const params = { ...random.pick(SEARCHES), ...(random.chance(0.5) && { schema: publisher.schema }) }
    const name = random.pick(Object.keys(params))
    if (random.chance(0.15)) {
      params.sort = random.pick(Object.keys(cursors))
      params.cursor = Buffer.from(spoilt(cursors[params.sort])).toString('base64url')
    } else if (name.includes('.') && random.chance(0.3)) params[spoilt(name)] = params[name]
    else params[name] = spoilt(params[name])
    const request = { path: '/records', query: String(new URLSearchParams(params)) }
    return { input: params, readOnly: true, run: async () => nameOfAnswer(await api(request)) }
  }
}
