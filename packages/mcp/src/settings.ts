import { mkdir, realpath, stat } from 'node:fs/promises'
import { basename, dirname, join, resolve } from 'node:path'
import { PosternError } from '@postern/capabilities/errors'
import { parseAmount } from '@postern/capabilities/money'
import { parse } from '@postern/capabilities/parse'
import { type DID, Did, Name } from '@postern/capabilities/scalars'
import { fileError } from '@postern/client/file-error'
import { isInside } from '@postern/home/confine'
import type { Front } from '@postern/home/front'
import { expandTilde, Home } from '@postern/home/home'
import { type Profile, seeded } from '@postern/home/profile'
import type { Allowance } from './budget.ts'

export interface Flags {
  budget?: string
  maxPrice?: string
  allowSchema?: string[]
  allowPublisher?: string[]
  downloads?: string
  publishFrom?: string
  publisher?: string
  minAnonymity?: number
  wait: number
}

/** What the user has allowed. No tool can change it. Folders are real paths. */
export interface Settings
  extends Allowance,
    Pick<Flags, 'downloads' | 'publishFrom' | 'minAnonymity' | 'wait'> {
  schemas?: string[]
  publishers?: DID[]
}

const amountOf = (text: string | undefined) => (text === undefined ? undefined : parseAmount(text))

/** Where `path` leads, or would once it is made. */
const realPathOf = (path: string): Promise<string> =>
  realpath(path).catch(async () =>
    path === dirname(path) ? path : join(await realPathOf(dirname(path)), basename(path)),
  )

async function folderOf(flag: string, given: string | undefined): Promise<string | undefined> {
  if (given === undefined) return undefined
  if (given.trim() === '') throw new PosternError('InvalidArguments', `${flag} needs a folder.`)
  return realPathOf(resolve(expandTilde(given)))
}

function keepApart(flag: string, folder: string | undefined, what: string, other: string | undefined): void {
  if (!folder || !other || !(isInside(folder, other) || isInside(other, folder))) return
  throw new PosternError(
    'InvalidConfiguration',
    `${flag} ${folder} overlaps ${what}, ${other}. Give it a folder of its own.`,
  )
}

export async function settingsOf(front: Front, profile: Profile, flags: Flags): Promise<Settings> {
  const settings = {
    budget: amountOf(flags.budget),
    maxPrice: amountOf(flags.maxPrice),
    schemas: flags.allowSchema?.map((name) => parse(Name, name, '--allow-schema')),
    publishers: flags.allowPublisher?.map((did) => parse(Did, did, '--allow-publisher')),
    downloads: await folderOf('--downloads', flags.downloads),
    publishFrom: await folderOf('--publish-from', flags.publishFrom),
    minAnonymity: flags.minAnonymity,
    wait: flags.wait,
  }
  const { budget, downloads, publishFrom } = settings
  if (budget !== undefined) seeded(profile)

  // The default home may hold a seed too, though this run uses another home or none.
  for (const env of [front.io.env, {}]) {
    const home = await realPathOf(new Home(env).folder)
    keepApart('--downloads', downloads, "postern's home folder", home)
    keepApart('--publish-from', publishFrom, "postern's home folder", home)
  }
  keepApart('--publish-from', publishFrom, 'the folder of what is bought', downloads)
  if (publishFrom && !(await stat(publishFrom).catch(() => undefined))?.isDirectory())
    throw new PosternError('InvalidFile', `--publish-from ${publishFrom} is not a folder. Make it first.`)
  if (downloads) {
    await mkdir(downloads, { recursive: true, mode: 0o700 }).catch((error) => {
      throw fileError('write', downloads, error)
    })
  }
  return settings
}

/** Whether the user's lists let the agent have to do with this schema and publisher. */
export const allows = (
  { schemas, publishers }: Settings,
  { schema, owner }: { schema?: string; owner?: DID },
) =>
  (schema === undefined || (schemas?.includes(schema) ?? true)) &&
  (owner === undefined || (publishers?.includes(owner) ?? true))

export function requireAllowed(settings: Settings, record: { schema?: string; owner?: DID }): void {
  if (allows(settings, record)) return
  const list = allows(settings, { schema: record.schema })
    ? `the publishers ${settings.publishers?.join(', ')} (--allow-publisher)`
    : `the schemas ${settings.schemas?.join(', ')} (--allow-schema)`
  throw new PosternError('Unauthorized', `The user allows only ${list}. Choose a record that search gives.`, {
    byUser: true,
  })
}
