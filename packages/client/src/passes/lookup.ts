import type { Pass } from '@postern/capabilities/answers'
import { PosternError } from '@postern/capabilities/errors'
import { parse } from '@postern/capabilities/parse'
import { Did, Hash, Name } from '@postern/capabilities/scalars'
import { passId } from '@postern/capabilities/ticket'
import * as z from 'zod'
import type { Http } from '../transport/http.ts'
import { read } from '../transport/read.ts'
import type { PassRef } from './types.ts'

const Names = z.object({ owner: Did, name: Name })

export async function passOf(http: Http, ref: PassRef): Promise<Pass> {
  const id =
    typeof ref === 'string' ? parse(Hash, ref, "the pass's id") : passId(parse(Names, ref, 'the pass'))
  const pass = await read(http, 'pass', { id })
  if (pass.pass === id && passId(pass) === id) return pass
  throw new PosternError(
    'InvalidResponse',
    "The service answered with another pass. Check the service's URL.",
  )
}
