import type { ComponentChildren } from 'preact'
import { Logo } from './icon.tsx'

const SECTIONS = { '/browse': 'Browse', '/library': 'Library', '/sell': 'Sell', '/wallet': 'Wallet' }

export const Shell = (props: { path: string; busy: boolean; children: ComponentChildren }) => (
  <>
    <a class="skip" href="#main">
      Skip to the content
    </a>
    <header class={props.busy ? 'top busy' : 'top'}>
      <div class="wrap">
        <a class="brand" href="/">
          <Logo />
          <span>Postern</span>
        </a>
        <nav aria-label="Main">
          {Object.entries(SECTIONS).map(([path, name]) => (
            <a href={path} aria-current={props.path.startsWith(path) ? 'page' : undefined}>
              {name}
            </a>
          ))}
        </nav>
      </div>
    </header>
    <main id="main" class="wrap" tabindex={-1} aria-busy={props.busy}>
      {props.children}
    </main>
    <footer class="bottom">
      <div class="wrap">
        <p>
          No account, no cookie, no tracker. The prover that this page loads is under the GNU GPL, version 3:{' '}
          <a href="/assets/NOTICE.txt">licences and source</a>.
        </p>
        <nav aria-label="More">
          <a href="/about">How it works</a>
          <a href="/by">Publishers</a>
          <a href="/llms.txt">For agents</a>
          <a href="/openapi.json">API</a>
        </nav>
      </div>
    </footer>
  </>
)
