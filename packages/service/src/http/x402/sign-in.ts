// The sign-in-with-x extension. Unlike an authorization, its message names this service and record, and moves no money.
import { randomBytes } from 'node:crypto'
import { PosternError } from '@postern/capabilities/errors'
import { parse } from '@postern/capabilities/parse'
import { Address, type Hex, HexBytes } from '@postern/capabilities/scalars'
import { createSiweMessage } from 'viem/siwe'
import { hashMessage } from 'viem/utils'
import * as z from 'zod'
import { isSignedBy } from '../../access/signature.ts'
import type { Context } from '../../context.ts'
import type { HttpRequest } from '../message.ts'
import { decodeHeader, networkOf } from './headers.ts'

export const SIGN_IN = 'sign-in-with-x'

const VALID_MILLISECONDS = 5 * 60_000

const Proof = z.object({
  domain: z.string(),
  address: z.string(),
  statement: z.string().optional(),
  uri: z.string(),
  version: z.string(),
  chainId: z.string(),
  type: z.string(),
  nonce: z.string(),
  issuedAt: z.string(),
  expirationTime: z.string().optional(),
  notBefore: z.string().optional(),
  requestId: z.string().optional(),
  resources: z.array(z.string()).optional(),
  signature: z.string(),
})
const schema = z.toJSONSchema(Proof, { io: 'input' })

export const challengeFor = (url: string, chainId: number) => ({
  info: {
    domain: new URL(url).host,
    uri: url,
    statement: 'Open this record for my wallet. It moves no funds.',
    version: '1',
    nonce: randomBytes(16).toString('hex'),
    issuedAt: new Date().toISOString(),
    expirationTime: new Date(Date.now() + VALID_MILLISECONDS).toISOString(),
    resources: [url],
  },
  supportedChains: [{ chainId: networkOf(chainId), type: 'eip191' }],
  schema,
})

const refuse = (cause: string) =>
  new PosternError('InvalidSignIn', `The sign-in ${cause}. Sign the challenge in this answer.`)

/** The wallet that the request's sign-in shows, if it has one. Each is good once, and for `url` alone. */
export async function signedInAt(
  context: Pick<Context, 'options' | 'conditions' | 'replays'>,
  { headers }: HttpRequest,
  url: string,
): Promise<Hex | undefined> {
  const header = headers[SIGN_IN]
  if (header === undefined) return undefined
  const proof = parse(Proof, decodeHeader('SIGN-IN-WITH-X', header), 'the SIGN-IN-WITH-X header')
  const chainId = context.options.chain.id
  if (proof.domain !== new URL(url).host || proof.uri !== url) throw refuse('is for another URL')
  if (proof.chainId !== networkOf(chainId)) throw refuse(`is not for ${networkOf(chainId)}`)

  const dateOf = (text: string | undefined) => (text === undefined ? undefined : new Date(text))
  const [issuedAt, expirationTime, notBefore] = [proof.issuedAt, proof.expirationTime, proof.notBefore].map(
    dateOf,
  )
  const now = Date.now()
  // A date that cannot be read is NaN, which fails each of these.
  const isFresh = Math.abs(now - Number(issuedAt)) <= VALID_MILLISECONDS
  if (!(isFresh && Number(expirationTime ?? now) >= now && Number(notBefore ?? now) <= now))
    throw refuse('has expired, or is not valid yet')

  const signed = read(() => ({
    wallet: Address.parse(proof.address),
    signature: HexBytes.parse(proof.signature),
    hash: hashMessage(
      createSiweMessage({
        ...(proof as typeof proof & { address: Hex; version: '1' }),
        chainId,
        issuedAt,
        expirationTime,
        notBefore,
      }),
    ),
  }))
  if (!(await isSignedBy(context, signed.wallet, signed.hash, signed.signature)))
    throw refuse(`is not signed by ${signed.wallet}`)
  const expires = Math.ceil((now + 2 * VALID_MILLISECONDS) / 1000)
  if (!(await context.replays.mark(signed.hash, 'sign-in', expires))) throw refuse('was used before')
  return signed.wallet
}

function read<T>(parts: () => T): T {
  try {
    return parts()
  } catch {
    throw refuse('is not a Sign-In with Ethereum message')
  }
}
