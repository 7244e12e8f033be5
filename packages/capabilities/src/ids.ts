import { encodeAbiParameters, keccak256, stringToBytes } from 'viem/utils'
import type { Hex } from './scalars.ts'

const hashText = (text: string): Hex => keccak256(stringToBytes(text.normalize('NFC')))

/** An upload asks for the same schema's id once for each record. */
let lastSchema: { name: string; id: Hex } | undefined

/** The id of the schema with this name. */
export function schemaId(name: string): Hex {
  if (lastSchema?.name !== name) lastSchema = { name, id: hashText(name) }
  return lastSchema.id
}

/** The id of a publisher's record. It is the same for every version of the record. */
export const resourceId = ({ owner, schema, name }: { owner: string; schema: string; name: string }): Hex =>
  keccak256(
    encodeAbiParameters(
      [{ type: 'string' }, { type: 'bytes32' }, { type: 'string' }],
      [owner, schemaId(schema), name.normalize('NFC')],
    ),
  )

/** The ERC-3009 nonce of a purchase. It binds the payment to one service, resource and commitment. */
export const purchaseNonce = (of: { service: string; resource: Hex; commitment: bigint; salt: Hex }): Hex =>
  keccak256(
    encodeAbiParameters(
      [{ type: 'string' }, { type: 'string' }, { type: 'bytes32' }, { type: 'uint256' }, { type: 'bytes32' }],
      ['postern/purchase/1', of.service, of.resource, of.commitment, of.salt],
    ),
  )

/** The Semaphore message that binds a claim to its holder. */
export const holderMessage = (holder: string): bigint => BigInt(hashText(holder))
