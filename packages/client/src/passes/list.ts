import type { Pass } from '@postern/capabilities/answers'
import type { Http } from '../transport/http.ts'
import { type Paged, paged } from '../transport/paged.ts'
import { read } from '../transport/read.ts'
import type { Passes } from './types.ts'

export const listPasses = (
  http: Http,
  { owner, schema, cursor, limit }: Parameters<Passes['list']>[0] = {},
): Paged<Pass> =>
  paged(cursor, async (cursor) => {
    const page = await read(http, 'passes', { owner, schema, cursor, limit })
    return { items: page.passes, cursor: page.cursor }
  })

export const hasEnded = ({ until }: Pass): boolean => until !== undefined && until * 1000 <= Date.now()
