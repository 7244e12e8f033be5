import { readFile } from 'node:fs/promises'
import { PosternError } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import { causeOf } from '@postern/client/file-error'
import { walletOf } from '@postern/client/wallet'
import type { LocalAccount } from 'viem'

/** The wallet whose private key or seed phrase is in a file. No error repeats the path: it may be the secret itself. */
export async function payerIn(path: string, flag = '--payer-file'): Promise<LocalAccount> {
  const refuse = (cause: string) =>
    new PosternError(
      'InvalidFile',
      `The file of ${flag} ${cause}. Name a file that holds a private key (64 hex digits) or a seed phrase.`,
    )
  const text = await readFile(path, 'utf8').catch((error) => {
    throw refuse(`cannot be read: ${causeOf(error)}`)
  })
  const secret = text.trim()
  if (/^\p{L}+(\s+\p{L}+)+$/u.test(secret)) return walletOf(secret)
  const { privateKeyToAccount } = await import('viem/accounts')
  try {
    return privateKeyToAccount(secret.replace(/^(0x)?/, '0x') as Hex)
  } catch {
    throw refuse('holds no wallet')
  }
}
