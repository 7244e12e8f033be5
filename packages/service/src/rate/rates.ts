const MINUTE = 60
const DAY = 24 * 60 * MINUTE

/** Each rate limit: how much a period of so many seconds allows, unless the operator says otherwise. */
export const rates = {
  intents: { limit: 300, seconds: 10 * MINUTE, of: 'unpaid purchases a wallet' },
  authorizations: { limit: 600, seconds: MINUTE, of: 'x402 authorizations a wallet' },
  refusals: { limit: 300, seconds: MINUTE, of: 'refused payments' },
  proofs: { limit: 60, seconds: MINUTE, of: 'failing proofs' },
  reads: { limit: 1200, seconds: MINUTE, of: 'reads that ask the chain' },
  bytes: { limit: 50 * 10 ** 9, seconds: DAY, of: 'bytes a publisher' },
  records: { limit: 500_000, seconds: DAY, of: 'records a publisher' },
  schemas: { limit: 100, seconds: DAY, of: 'schemas a publisher' },
  passes: { limit: 200, seconds: DAY, of: 'passes a publisher' },
}

export type RateName = keyof typeof rates

/** The operator's own limits. `Infinity` turns one off. */
export type RateLimits = Partial<Record<RateName, number>>
