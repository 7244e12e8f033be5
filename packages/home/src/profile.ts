import { PosternError } from '@postern/capabilities/errors'
import { serviceUrl } from '@postern/client/transport/http'
import type { Front } from './front.ts'
import { Home } from './home.ts'

/** Who is running the command. An agent, with POSTERN_KEY, has no home: none is read and none is written. */
export interface Profile {
  home?: Home
  seed?: string
  key?: string
}

export async function readProfile({ io: { env } }: Front): Promise<Profile> {
  const key = env.POSTERN_KEY?.trim()
  if (key) return { key }
  const home = new Home(env)
  return { home, seed: await home.seed() }
}

/** The profile's home and seed, for what an agent's key cannot do. */
export function seeded({ home, seed }: Profile): { home: Home; seed: string } {
  if (home && seed) return { home, seed }
  throw new PosternError(
    'InvalidConfiguration',
    home
      ? `There is no seed in ${home.folder}. Make one with: postern init`
      : 'This needs a seed and a home folder, and with POSTERN_KEY set there is neither. Unset it.',
  )
}

/** What signs for the profile. */
export const secretOf = (profile: Profile): { key: string } | { seed: string } =>
  profile.key ? { key: profile.key } : { seed: seeded(profile).seed }

/** The delegations in POSTERN_PROOF, then those that were added. */
export async function heldProofs({ io: { env } }: Front, { home }: Profile): Promise<string[]> {
  const added = (await home?.delegations('received')) ?? []
  const given = env.POSTERN_PROOF?.split(',').filter((proof) => proof.trim()) ?? []
  return [...given, ...added.map(({ delegation }) => delegation)]
}

/** The service named by --service, POSTERN_SERVICE or the home folder, in that order. */
export async function findService({ options, io }: Front, { home }: Profile): Promise<string | undefined> {
  const text = options.service || io.env.POSTERN_SERVICE || (await home?.service())
  return text ? serviceUrl(text) : undefined
}

export async function serviceOf(front: Front, profile: Profile): Promise<string> {
  const service = await findService(front, profile)
  if (service) return service
  const remedy = profile.home
    ? 'Run postern init --service <url>, or set POSTERN_SERVICE'
    : 'Set POSTERN_SERVICE'
  throw new PosternError(
    'InvalidConfiguration',
    `No service is set. ${remedy}. postern dev starts one on this machine.`,
  )
}
