// The browser's entry. It takes over the server's page, and shows the next ones itself.
import { PosternError } from '@postern/capabilities/errors'
import { hydrate, render } from 'preact'
import { App, type Shown } from './app.tsx'
import { headOf } from './catalogue/head.ts'
import { loadPage } from './catalogue/pages.ts'
import { type Get, readerOf } from './catalogue/read.ts'
import { type Move, onNavigation } from './ui/navigation.ts'

const root = document.getElementById('app') as HTMLElement
let shown: Shown = JSON.parse(document.getElementById('shown')?.textContent ?? '')
let [visit, latest] = [0, 0]

/** The answers of this visit, so that typing a search does not ask for the schemas at each letter. */
const answers = new Map<string, Awaited<ReturnType<Get>>>()

const read = readerOf(async (url) => {
  try {
    const known = answers.get(url)
    if (known) return known
    const response = await fetch(url)
    const answer = { status: response.status, body: await response.text() }
    if (response.ok) answers.set(url, answer)
    return answer
  } catch {
    throw new PosternError('ServiceUnreachable', 'Check your connection, and try again.')
  }
})

async function show(move: Move) {
  const { pathname, search, origin } = location
  // A jump within the page.
  if (move === 'pop' && location.hash && pathname + search === shown.url) return
  const turn = ++latest
  if (move !== 'refine') answers.clear()
  render(<App {...shown} visit={visit} busy />, root)
  const page = await loadPage(read, pathname, search)
  if (turn !== latest) return
  shown = { page, origin, url: pathname + search }
  if (move !== 'refine') visit++
  render(<App {...shown} visit={visit} />, root)
  document.title = headOf(page).title
  if (move === 'refine') return
  if (move === 'push') scrollTo(0, 0)
  document.getElementById('main')?.focus({ preventScroll: true })
}

hydrate(<App {...shown} />, root)
onNavigation((move) => show(move).catch(() => location.reload()))
document.documentElement.dataset.ready = ''
