/** EIP-1559 fees in wei, as the table holds them. */
export interface Fees {
  maxFeePerGas: string
  maxPriorityFeePerGas: string
}

const least = (a: bigint, b: bigint) => (a < b ? a : b)
const most = (a: bigint, b: bigint) => (a > b ? a : b)

function capped(fee: bigint, tip: bigint, cap: bigint): Fees {
  return { maxFeePerGas: String(least(fee, cap)), maxPriorityFeePerGas: String(least(tip, least(fee, cap))) }
}

/** Fees that hold while the base fee doubles. */
export const marketFees = (baseFee: bigint, tip: bigint, cap: bigint): Fees =>
  capped(2n * baseFee + tip, tip, cap)

/** Fees for a replacement. Nodes want both a tenth higher than those they hold; these are a quarter higher. */
export function raised(old: Fees, market: Fees, cap: bigint): Fees {
  const raise = (key: keyof Fees) => most((BigInt(old[key]) * 5n) / 4n + 1n, BigInt(market[key]))
  return capped(raise('maxFeePerGas'), raise('maxPriorityFeePerGas'), cap)
}

/** Whether the market has left `fees` behind, so that they might not cover the base fee. */
export const isBelow = (fees: Fees, market: Fees): boolean =>
  2n * BigInt(fees.maxFeePerGas) <= BigInt(market.maxFeePerGas) + BigInt(market.maxPriorityFeePerGas)

/** Leaves room for a recipient whose balance is zero by the time the transfer runs. */
export const gasLimitFor = (estimate: bigint): bigint => (estimate * 13n) / 10n + 25_000n

/** The bytes of a signed transaction that carries `data`, at most. */
export const sizeOf = (data: string): bigint => BigInt(data.length / 2 + 128)

/** The most that a transaction can cost. */
export const costOf = ({
  gas,
  maxFeePerGas,
  dataFee = '0',
}: Fees & { gas: string; dataFee?: string }): bigint => BigInt(gas) * BigInt(maxFeePerGas) + BigInt(dataFee)
