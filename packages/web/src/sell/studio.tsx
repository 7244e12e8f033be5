import type { ComponentType } from 'preact'
import type { Session } from '../account/session.ts'
import { WithSession } from '../account/setup.tsx'
import type { OwnPath } from '../catalogue/pages.ts'
import { Copy } from '../ui/copy.tsx'
import { useLoad } from '../ui/hooks.ts'
import { Agents } from './agents.tsx'
import { Passes } from './passes.tsx'
import { Publish } from './publish.tsx'
import { Records } from './records.tsx'
import { Sales } from './sales.tsx'

const TABS: [OwnPath, string, ComponentType<{ session: Session }>][] = [
  ['/sell', 'Publish', Publish],
  ['/sell/records', 'Records', Records],
  ['/sell/passes', 'Passes', Passes],
  ['/sell/sales', 'Sales', Sales],
  ['/sell/agents', 'Agents', Agents],
]

function Studio({ session, path }: { session: Session; path: OwnPath }) {
  const { value: account } = useLoad(() => session.client.account.get())
  const Tab = TABS.find(([at]) => at === path)?.[2] ?? Publish
  return (
    <>
      <nav class="tabs" aria-label="Selling">
        {TABS.map(([at, name]) => (
          <a href={at} aria-current={at === path ? 'page' : undefined}>
            {name}
          </a>
        ))}
      </nav>
      {account?.admitted === false && (
        <div class="notice stack">
          <p>This shop admits its publishers. Send its operator your public name:</p>
          <Copy text={account.did} label="your DID" />
        </div>
      )}
      <Tab session={session} />
    </>
  )
}

export const Page = ({ path }: { path: OwnPath }) => (
  <WithSession why="A phrase is your name as a publisher, and the wallet that buyers pay.">
    {(session) => <Studio session={session} path={path} />}
  </WithSession>
)
