import { mkdir, rm } from 'node:fs/promises'
import { createServer } from 'node:http'
import { join } from 'node:path'
import S3rver from '@20minutes/s3rver'
import { bucketCors } from '@postern/functions/cors'
import { localAws } from '../aws.ts'
import { type Listener, listen } from '../loopback.ts'
import { DRAFTS } from './files.ts'
import { guard } from './guard.ts'

const tags = (name: string, values: string[]) => values.map((value) => `<${name}>${value}</${name}>`).join('')

const CORS = `<CORSConfiguration><CORSRule>
  ${tags('AllowedOrigin', bucketCors.allowOrigins)}${tags('AllowedMethod', bucketCors.allowMethods)}
  ${tags('AllowedHeader', bucketCors.allowHeaders)}${tags('ExposeHeader', bucketCors.exposeHeaders)}
</CORSRule></CORSConfiguration>`

/** s3rver behind the guard, with the buckets made and their objects under `dir`. */
export async function startS3(dir: string): Promise<Listener> {
  const directory = join(dir, 's3')
  await rm(join(directory, DRAFTS), { recursive: true, force: true })
  await mkdir(join(directory, DRAFTS), { recursive: true })
  const configureBuckets = Object.values(localAws.buckets).map((name) => ({ name, configs: [CORS] }))
  const s3rver = new S3rver({ directory, silent: true, vhostBuckets: false, configureBuckets })
  // Just before its router.
  s3rver.middleware.splice(-1, 0, guard)
  await s3rver.configureBuckets()
  return listen(createServer(s3rver.callback()))
}
