/** `refine` stays on the page, as a search does while it is typed. */
export type Move = 'push' | 'refine' | 'pop'

let listener: ((move: Move) => void) | undefined

export function navigate(url: string, move: Move = 'push'): void {
  history[move === 'refine' ? 'replaceState' : 'pushState'](null, '', url)
  listener?.(move)
}

const PAGES = /^\/(?:$|(?:r|p|by|browse|about|library|wallet|sell)(?:\/|$))/

function follow(event: MouseEvent): void {
  const link = (event.target as Element).closest('a')
  const isPlain = !(event.metaKey || event.ctrlKey || event.shiftKey || event.altKey || event.button)
  if (!link || !isPlain || link.hash || link.download || link.origin !== location.origin) return
  if (!PAGES.test(link.pathname)) return
  event.preventDefault()
  navigate(link.pathname + link.search)
}

/** Follows links without a new document, so that the SDK and the prover stay loaded. */
export function onNavigation(show: (move: Move) => void): void {
  listener = show
  addEventListener('click', follow)
  addEventListener('popstate', () => show('pop'))
}
