import http from 'node:http'
import https from 'node:https'
import { isMap } from '@postern/capabilities/scalars'

export interface Answer {
  result?: unknown
  error?: { code: number; message: string; data?: unknown }
}

const TIMEOUT_MILLISECONDS = 5000
const MAX_ANSWER_BYTES = 10 << 20

/** Some providers turn away a request that names no user agent. */
const HEADERS = { 'content-type': 'application/json', 'user-agent': 'postern' }

/** It holds no URL, since that may hold the provider's key. */
const failure = (name: string, code?: number) => Object.assign(new Error(), { name, code })

async function answerIn(response: http.IncomingMessage): Promise<Answer> {
  const chunks: Buffer[] = []
  let size = 0
  for await (const chunk of response) {
    size += chunk.length
    if (size > MAX_ANSWER_BYTES) throw failure('AnswerTooLarge')
    chunks.push(chunk)
  }
  let body: unknown
  try {
    body = JSON.parse(Buffer.concat(chunks).toString())
  } catch {}
  const { result, error } = isMap(body) ? body : ({} as Answer)
  // Some providers send a node's error under HTTP 400.
  if (isMap(error) && typeof error.message === 'string') return { error: error as Answer['error'] }
  if (response.statusCode === 200 && !error) return { result }
  throw failure('HttpError', response.statusCode)
}

/** One JSON-RPC call. A purchase makes about eight, and `fetch` takes five times the work of this for each. */
export function callNode(url: string, method: string, params: unknown[]): Promise<Answer> {
  let timer: NodeJS.Timeout
  return new Promise<Answer>((resolve, reject) => {
    const request = (/^https:/i.test(url) ? https : http).request(url, { method: 'POST', headers: HEADERS })
    timer = setTimeout(() => request.destroy(failure('TimeoutError')), TIMEOUT_MILLISECONDS)
    request
      .on('response', (response) => answerIn(response).then(resolve, reject))
      .on('error', reject)
      .end(JSON.stringify({ jsonrpc: '2.0', id: 1, method, params }))
  }).finally(() => clearTimeout(timer))
}
