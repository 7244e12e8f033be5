import { readFile } from 'node:fs/promises'
import { gunzipSync } from 'node:zlib'
import { type HttpRequest, type HttpResponse, IMMUTABLE, noSuchPath, respond } from '../message.ts'
import { PROVER_POLICY } from './policy.ts'
import { findSite } from './site.ts'

const TYPES: Record<string, string> = {
  js: 'text/javascript; charset=utf-8',
  css: 'text/css; charset=utf-8',
  txt: 'text/plain; charset=utf-8',
  svg: 'image/svg+xml',
  wasm: 'application/wasm',
}

export const takesGzip = ({ headers }: HttpRequest): boolean =>
  /\bgzip\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))/i.test(headers['accept-encoding'] ?? '')

/** One of the files that the build listed. Any other name is never looked for on the disk. */
export async function asset(name: string, request: HttpRequest): Promise<HttpResponse> {
  const { folder, assets, prover } = await findSite()
  if (!assets.includes(name)) throw noSuchPath()
  const gzipped = await readFile(new URL(`assets/${name}.gz`, folder))
  const headers = {
    'content-type': TYPES[name.split('.').at(-1) ?? ''] ?? 'application/octet-stream',
    vary: 'accept-encoding',
    ...(/-[A-Z\d]{8}\./.test(name) && IMMUTABLE),
    ...(name === prover && { 'content-security-policy': PROVER_POLICY }),
  }
  return takesGzip(request)
    ? respond(200, { ...headers, 'content-encoding': 'gzip' }, gzipped)
    : respond(200, headers, gunzipSync(gzipped))
}
