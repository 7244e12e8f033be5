import { type Access, AccessTree } from '@postern/capabilities/access'
import { PosternError, quote } from '@postern/capabilities/errors'
import { parse } from '@postern/capabilities/parse'
import { Address, Did, Hash, type Hex } from '@postern/capabilities/scalars'
import type { RecordRef } from '@postern/client'
import { readJsonFile } from '@postern/home/json-file'
import { readJsonValue } from '@postern/records/json-reader'

/** A record is named by its owner, name and schema, or by its resource id alone. */
export function recordRef(owner: string, name: string | undefined, schema: string | undefined): RecordRef {
  if (name === undefined && owner.startsWith('0x')) return parse(Hash, owner, 'the resource id')
  if (name !== undefined && schema !== undefined)
    return { owner: parse(Did, owner, 'the owner'), schema, name }
  throw new PosternError(
    'InvalidArguments',
    'Name the record as <owner> <name> -s <schema>, or by its resource id.',
  )
}

/** The value of --access: JSON, or the name of a file that holds it. */
export async function readAccess(text: string | undefined): Promise<Access | undefined> {
  if (text === undefined) return undefined
  let value: unknown
  try {
    value = /^\s*[[{"]/.test(text) ? readJsonValue(text) : await readJsonFile(text)
  } catch (error) {
    const cause = (error as Error).message.replace(/\.$/, '')
    throw new PosternError(
      'InvalidAccess',
      `--access takes JSON, such as '{"type": "free"}', or a JSON file: ${cause}.`,
    )
  }
  return parse(AccessTree, value, '--access', 'InvalidAccess')
}

/** The values of a repeated `key=value` option. */
export function readPairs(flag: string, pairs: string[] = []): [key: string, value: string][] {
  const read = new Map<string, string>()
  for (const pair of pairs) {
    const [, key, value] = /^([^=]+)=(.*)$/s.exec(pair) ?? []
    if (key === undefined || value === undefined || read.has(key)) {
      throw new PosternError(
        'InvalidArguments',
        `${flag} takes name=value, each name once, not ${quote(pair)}.`,
      )
    }
    read.set(key, value)
  }
  return [...read]
}

/** An address in mixed case carries a checksum, which catches the typo that would send money to nobody. */
export async function readAddress(text: string): Promise<Hex> {
  const address = parse(Address, text, 'the address')
  const { getAddress } = await import('viem/utils')
  if (/[a-f]/.test(text) && /[A-F]/.test(text) && getAddress(address) !== text) {
    throw new PosternError(
      'InvalidArguments',
      `${text} fails its checksum, so it has a typo. Copy the address again.`,
    )
  }
  return address
}
