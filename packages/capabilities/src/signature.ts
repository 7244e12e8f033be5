import { isErc6492Signature, parseErc6492Signature, recoverAddress } from 'viem/utils'
import type { Hex } from './scalars.ts'

/** What is inside an ERC-6492 envelope. Anything else, a broken envelope too, is given back as it is. */
export function unwrapped(signature: Hex): Hex {
  try {
    return isErc6492Signature(signature) ? parseErc6492Signature(signature).signature : signature
  } catch {
    return signature
  }
}

/**
 * The forms in which a contract might take a signature: out of its envelope, and then with the 0 or 1 that
 * hardware wallets give for `v` as 27 or 28. The first is kept, since to a Safe 0 and 1 mean something else.
 */
export function formsOf(signature: Hex): Hex[] {
  const inner = unwrapped(signature)
  const [, rs, v] = /^(0x[0-9a-f]{128})0([01])$/i.exec(inner) ?? []
  return rs ? [inner, `${rs}${(27 + Number(v)).toString(16)}` as Hex] : [inner]
}

/** The signature in the form that `ecrecover` takes, if the key of `address` made it. */
export async function signedByKey(address: Hex, hash: Hex, given: Hex): Promise<Hex | undefined> {
  const signature = formsOf(given).at(-1) ?? given
  const signer = await recoverAddress({ hash, signature }).catch(() => undefined)
  return signer?.toLowerCase() === address.toLowerCase() ? signature : undefined
}
