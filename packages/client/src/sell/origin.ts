import type { Definition } from '@postern/capabilities/definition'
import { createDigest } from '../content/digest.ts'
import type { Session } from '../session.ts'
import { CONTENT } from './goods.ts'
import type { Source } from './source-file.ts'

// A schema that a sale registers says where on disk its source lay, so that another of the same name is told apart.

const MARK = / \(source ([0-9a-f]{12})\)$/

/** Stands for the source's path, if it has one. It is made with the seller's key, so nobody can guess the path by it. */
export async function originOf({ signer }: Session, { path }: Source): Promise<string | undefined> {
  if (path === undefined) return undefined
  const digest = createDigest()
  digest.update((await signer.sign(new TextEncoder().encode(`postern/source/1 ${path.normalize()}`))).raw)
  return digest.hex().slice(2, 14)
}

export const originIn = (definition: Definition): string | undefined =>
  MARK.exec(definition[CONTENT]?.['@description'] ?? '')?.[1]

export function withOrigin(definition: Definition, origin: string | undefined): Definition {
  const content = definition[CONTENT]
  if (!origin || !content) return definition
  return {
    ...definition,
    [CONTENT]: { ...content, '@description': `${content['@description']} (source ${origin})` },
  }
}
