import { isPosternError, PosternError } from '@postern/capabilities/errors'

/** OpenSSL's codes for a certificate whose issuer is not trusted. */
const UNKNOWN_ISSUER = /SELF_SIGNED|UNABLE_TO_(GET_ISSUER|VERIFY_LEAF)|CERT_UNTRUSTED/

export const PRIVATE_CA =
  'If a private certificate authority signed its certificate, set NODE_EXTRA_CA_CERTS to the PEM file of that authority.'

export const hasUnknownIssuer = (code: string): boolean => UNKNOWN_ISSUER.test(code)

/** Names a failure of `fetch`. Only the origin is told: the rest of a content URL is a credential. */
export function unreachable(url: string, error: unknown): PosternError {
  if (isPosternError(error)) return error
  const { code, cause } = (error ?? {}) as { code?: unknown; cause?: { code?: unknown } }
  const reason = [cause?.code, code].find((each) => typeof each === 'string') ?? 'the connection failed'
  const next = hasUnknownIssuer(reason) ? PRIVATE_CA : 'Check the address and the network, and try again.'
  return new PosternError('ServiceUnreachable', `No answer from ${new URL(url).origin} (${reason}). ${next}`)
}
