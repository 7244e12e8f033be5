import { PosternError } from '@postern/capabilities/errors'
import { generateMnemonic, validateMnemonic } from '@scure/bip39'
import { wordlist } from '@scure/bip39/wordlists/english'

/** A new seed: 24 BIP-39 words. It is the one secret behind the DID, the wallet and every purchase. */
export const createSeed = (): string => generateMnemonic(wordlist, 256)

/** A seed phrase in its one spelling. A refusal tells a word's place, never the word. */
export function readSeed(phrase: string): string {
  const words = String(phrase).normalize('NFKD').toLowerCase().trim().split(/\s+/)
  const seed = words.join(' ')
  if (validateMnemonic(seed, wordlist)) return seed
  const unknown = words.findIndex((word) => !wordlist.includes(word))
  const cause = ![12, 15, 18, 21, 24].includes(words.length)
    ? 'does not have 12, 15, 18, 21 or 24 words'
    : unknown >= 0
      ? `has a word that is not on the BIP-39 list (word ${unknown + 1})`
      : 'fails its checksum, so a word is wrong or out of order'
  throw new PosternError('InvalidConfiguration', `The seed phrase ${cause}. Check it against your copy.`)
}

/** BIP-39's 64 bytes for a phrase. The library's own PBKDF2 is in JavaScript, and takes up to half a second. */
export async function rootSecretOf(phrase: string): Promise<Uint8Array> {
  const encoder = new TextEncoder()
  const words = encoder.encode(readSeed(phrase))
  const key = await crypto.subtle.importKey('raw', words, 'PBKDF2', false, ['deriveBits'])
  const stretching = { name: 'PBKDF2', hash: 'SHA-512', salt: encoder.encode('mnemonic'), iterations: 2048 }
  return new Uint8Array(await crypto.subtle.deriveBits(stretching, key, 512))
}
