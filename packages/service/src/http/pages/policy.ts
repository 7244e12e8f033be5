import type { Context } from '../../context.ts'

/** Only the prover's worker may compile WebAssembly, and start the threads that its library makes from a blob. */
export const PROVER_POLICY =
  "default-src 'none'; script-src 'wasm-unsafe-eval'; connect-src 'self'; worker-src blob:"

/** The origins that links to content name. */
async function contentOrigins({ content, stores, options }: Context): Promise<string> {
  const buckets = [content, ...stores.presigned()]
  const links = await Promise.all(buckets.map((bucket) => bucket.downloadUrl('any', 'text/plain', 1)))
  return [...new Set([options.contentUrl, ...links].map((link) => new URL(link).origin))].join(' ')
}

/** The headers of every page. It holds a seed, so it runs nothing but the build's own files. */
export async function pageHeaders(context: Context): Promise<Record<string, string>> {
  const content = await contentOrigins(context)
  return {
    'content-type': 'text/html; charset=utf-8',
    'content-security-policy': [
      "default-src 'none'",
      "script-src 'self'",
      "worker-src 'self'",
      "style-src 'self'",
      `connect-src 'self' ${content}`,
      `img-src 'self' blob: ${content}`,
      `media-src 'self' blob: ${content}`,
      "form-action 'self'",
      "base-uri 'none'",
      "frame-ancestors 'none'",
    ].join('; '),
    'referrer-policy': 'no-referrer',
    // Plain `same-origin` would cut off the wallets that sign in a window of their own.
    'cross-origin-opener-policy': 'same-origin-allow-popups',
    'permissions-policy': 'camera=(), microphone=(), geolocation=()',
    vary: 'accept, accept-encoding',
  }
}
