import { BlockList, isIP } from 'node:net'
import { PosternError } from '@postern/capabilities/errors'
import type { Env } from '../front.ts'

export interface ProxyServer {
  /** The variable that names it. */
  variable: string
  kind: 'http' | 'https' | 'socks4' | 'socks5'
  host: string
  port: number
  username: string
  password: string
}

const KINDS: Record<string, ProxyServer['kind']> = {
  'http:': 'http',
  'https:': 'https',
  'socks:': 'socks5',
  'socks5:': 'socks5',
  'socks5h:': 'socks5',
  'socks4:': 'socks4',
  'socks4a:': 'socks4',
}
const PORTS = { http: 80, https: 443, socks4: 1080, socks5: 1080 }

/** A host as a socket wants it: no brackets round an IPv6 address. */
export const bare = (host: string): string => host.replace(/^\[|\]$/g, '')

export const portOf = (url: URL): number => Number(url.port) || (url.protocol === 'https:' ? 443 : 80)

/** The spelling of a variable that is set. As in curl, lower case comes first. */
const spellingIn = (env: Env, name: string) => [name.toLowerCase(), name].find((each) => env[each]?.trim())

function proxyIn(env: Env, name: string): ProxyServer | undefined {
  const variable = spellingIn(env, name)
  if (!variable) return undefined
  const text = env[variable]?.trim() ?? ''
  try {
    const url = new URL(text.includes('://') ? text : `http://${text}`)
    const kind = KINDS[url.protocol]
    // An unescaped "/" or "#" in a password would make a host of the user's name.
    if (kind && url.hostname && /^\/?$/.test(url.pathname + url.search + url.hash)) {
      const [username, password] = [decodeURIComponent(url.username), decodeURIComponent(url.password)]
      const port = Number(url.port) || PORTS[kind]
      return { variable, kind, host: bare(url.hostname), port, username, password }
    }
  } catch {}
  // The value is not quoted, since it may hold a password.
  throw new PosternError(
    'InvalidConfiguration',
    `${variable} is not a proxy's URL, so nothing was sent. Write it as http://host:port, https://host:port or socks5h://host:port, with any password percent-encoded.`,
  )
}

/** Whether an entry of NO_PROXY covers the URL: `*`, a domain with those below it, an address or a CIDR range. */
function covers(entry: string, url: URL): boolean {
  if (entry === '*') return true
  const host = bare(url.hostname).replace(/\.$/, '')
  const [, written = entry, port] = (!isIP(entry) && /^(.+):(\d+)$/.exec(entry)) || []
  if (port && Number(port) !== portOf(url)) return false
  const [name = '', bits] = bare(written).split('/')
  const family = isIP(name)
  if (family !== isIP(host)) return false
  if (!family) return `.${host}`.endsWith(`.${name.replace(/^\*?\.|\.$/g, '')}`)
  const [type, most] = family === 4 ? (['ipv4', 32] as const) : (['ipv6', 128] as const)
  if (bits !== undefined && !(/^\d+$/.test(bits) && Number(bits) <= most)) return false
  const range = new BlockList()
  range.addSubnet(name, Number(bits ?? most), type)
  return range.check(host, type)
}

const isLoopback = (url: URL) =>
  ['127.0.0.0/8', '::1'].some((range) => covers(range, url)) || url.hostname === 'localhost'

/** Gives the proxy that the environment sets for a URL, if any. */
export function proxySelector(env: Env): (url: URL) => ProxyServer | undefined {
  const [http, https, all] = ['HTTP_PROXY', 'HTTPS_PROXY', 'ALL_PROXY'].map((name) => proxyIn(env, name))
  const exempt = env[spellingIn(env, 'NO_PROXY') ?? '']?.toLowerCase().match(/[^\s,]+/g) ?? []
  return (url) => {
    if (exempt.some((entry) => covers(entry, url))) return undefined
    // The service chooses content URLs, and must not get a direct connection by choosing the other scheme.
    return (
      (url.protocol === 'https:' ? https : http) ?? all ?? (isLoopback(url) ? undefined : (http ?? https))
    )
  }
}
