import type { Authorization } from './abilities/consume.ts'
import type { Hex } from './scalars.ts'

/** The token that a service takes, with its EIP-712 name and version. */
export interface Token {
  address: Hex
  name: string
  version: string
}

const transferFields = [
  { name: 'from', type: 'address' },
  { name: 'to', type: 'address' },
  { name: 'value', type: 'uint256' },
  { name: 'validAfter', type: 'uint256' },
  { name: 'validBefore', type: 'uint256' },
  { name: 'nonce', type: 'bytes32' },
] as const

export const tokenDomain = (chainId: number, { address, name, version }: Token) =>
  ({ name, version, chainId, verifyingContract: address }) as const

/** The EIP-712 data that a payer signs. */
export const transferTypedData = (chainId: number, token: Token, terms: Omit<Authorization, 'signature'>) =>
  ({
    domain: tokenDomain(chainId, token),
    types: { TransferWithAuthorization: transferFields },
    primaryType: 'TransferWithAuthorization',
    message: {
      from: terms.from,
      to: terms.to,
      value: BigInt(terms.value),
      validAfter: BigInt(terms.validAfter),
      validBefore: BigInt(terms.validBefore),
      nonce: terms.nonce,
    },
  }) as const

/** The call that moves the money. It is the overload with `bytes signature`, which smart wallets need. */
export const transferCall = ({ from, to, value, validAfter, validBefore, nonce, signature }: Authorization) =>
  ({
    abi: [
      {
        type: 'function',
        name: 'transferWithAuthorization',
        stateMutability: 'nonpayable',
        inputs: [...transferFields, { name: 'signature', type: 'bytes' }],
        outputs: [],
      },
    ],
    functionName: 'transferWithAuthorization',
    args: [from, to, BigInt(value), BigInt(validAfter), BigInt(validBefore), nonce, signature],
  }) as const
