import { type ErrorName, PosternError } from '@postern/capabilities/errors'

/** Gets a public read by its path and query: over HTTP in a browser, and in process on the server. */
export type Get = (url: string) => Promise<{ status: number; body: string }>

export type Read = <Answer>(path: string, query?: Record<string, string | undefined>) => Promise<Answer>

function refusalIn(body: string): PosternError {
  try {
    const { name, message } = JSON.parse(body).error as { name: ErrorName; message: string }
    return new PosternError(name, message)
  } catch {
    return new PosternError('ServiceUnavailable', 'The service did not answer. Try again shortly.')
  }
}

export const readerOf =
  (get: Get): Read =>
  async (path, query = {}) => {
    const given = Object.entries(query).filter((pair): pair is [string, string] => Boolean(pair[1]))
    const { status, body } = await get(given.length > 0 ? `${path}?${new URLSearchParams(given)}` : path)
    if (status !== 200) throw refusalIn(body)
    return JSON.parse(body)
  }
