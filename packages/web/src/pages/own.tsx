import type { ComponentType } from 'preact'
import { OWN_PAGES, type OwnPath } from '../catalogue/pages.ts'
import { useLoad } from '../ui/hooks.ts'
import { When } from '../ui/states.tsx'

function load(path: OwnPath): Promise<{ Page: ComponentType<{ path: OwnPath }> }> {
  if (path === '/library') return import('../account/library.tsx')
  return path === '/wallet' ? import('../account/wallet.tsx') : import('../sell/studio.tsx')
}

/** A page of the user's own. It needs the SDK, which browsing does without. */
export function OwnPage({ path }: { path: OwnPath }) {
  const loaded = useLoad(() => load(path), [path])
  return (
    <div class="page">
      <h1>{OWN_PAGES[path]}</h1>
      <noscript>
        <p class="notice">This page needs JavaScript, since your keys never leave the browser.</p>
      </noscript>
      <When loaded={loaded}>{({ Page }) => <Page path={path} />}</When>
    </div>
  )
}
