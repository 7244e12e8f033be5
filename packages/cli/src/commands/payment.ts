import { PosternError, quote } from '@postern/capabilities/errors'
import { formatAmount, parseAmount } from '@postern/capabilities/money'
import type { PurchaseOptions, Quote, RecordRef } from '@postern/client'
import type { Progress } from '@postern/client/consume/progress'
import { walletOf } from '@postern/client/wallet'
import { seeded } from '@postern/home/profile'
import type { Session } from '@postern/home/session'
import { oneLine } from '@postern/home/text'
import type { Cli } from '../cli.ts'
import { mentionPasses } from '../output/passes.ts'
import { describeContent } from '../output/records.ts'
import { confirm } from '../prompt.ts'
import { payerIn } from './payer.ts'

export interface PaymentFlags {
  maxPrice?: string
  yes?: boolean
  payerFile?: string
  selfPay?: boolean
  rpcUrl?: string
  wait: number
  signIn?: boolean
  field?: string
  /** Says nothing of the deal, which was shown as part of a total. */
  quiet?: boolean
}

export interface ProofFlags {
  minAnonymity?: number
  verify?: boolean
  rpcUrl?: string
  wait: number
}

function noteProgress(cli: Cli, { phase, note }: Progress): void {
  if (phase === 'pending') cli.note(`Waiting for the payment to be confirmed. ${note ?? ''}`.trim())
  if (phase === 'anchoring') cli.note('Waiting for the Registry to show the purchase.')
  if (phase === 'proving') cli.note('Proving the purchase.')
}

/** What a proof is made against. */
export const provingWith = (cli: Cli, { minAnonymity, verify, wait }: ProofFlags) => ({
  minAnonymity,
  verify,
  wait: wait * 1000,
  onProgress: (progress: Progress) =>
    progress.phase === 'anchoring' ? noteProgress(cli, progress) : undefined,
})

/** The wallet signs in only when asked to, since that shows it to the operator. */
export const walletFor = async (session: Session, { signIn }: { signIn?: boolean }) =>
  signIn ? walletOf(seeded(session).seed) : undefined

/** How a record or a pass is paid for. */
export async function payingWith(cli: Cli, flags: PaymentFlags) {
  if (flags.selfPay && !flags.rpcUrl && !cli.io.env.POSTERN_RPC_URL) {
    throw new PosternError(
      'InvalidArguments',
      "--self-pay needs the chain's RPC. Give --rpc-url, or set POSTERN_RPC_URL.",
    )
  }
  return {
    payer: flags.payerFile === undefined ? undefined : await payerIn(flags.payerFile),
    selfPay: flags.selfPay,
    wait: flags.wait * 1000,
    onProgress: (progress) => noteProgress(cli, progress),
  } satisfies Partial<PurchaseOptions>
}

function noteUnsigned(cli: Cli, { payTo, payToUnsigned }: Quote): void {
  if (payToUnsigned)
    cli.note(
      `The publisher has not signed the payout address ${payTo}, so you have only the service's word for it.`,
    )
}

/** Asks about the deal, unless a flag has agreed to it. */
export async function agreeTo(cli: Cli, flags: PaymentFlags, offer: Quote): Promise<boolean> {
  const { name, price, payTo, payer } = offer
  noteUnsigned(cli, offer)
  const deal = `${formatAmount(price)}${flags.payerFile === undefined ? '' : ` from ${payer}`} to ${payTo} for ${quote(name)}`
  if (!flags.yes && flags.maxPrice === undefined)
    return confirm(cli, `Pay ${deal}?`, '--max-price <amount> or --yes')
  cli.note(`Paying ${deal}.`)
  return true
}

/** The terms of a purchase. With no --max-price the cap is the price that is listed now, and a rise is refused. */
export async function termsOf(
  cli: Cli,
  session: Session,
  ref: RecordRef,
  flags: PaymentFlags,
): Promise<PurchaseOptions> {
  const paying = await payingWith(cli, flags)
  const wallet = await walletFor(session, flags)
  return {
    ...paying,
    maxPrice: parseAmount(flags.maxPrice ?? (await session.client.consume.entry(ref)).price),
    field: flags.field,
    wallet,
    async confirm(offer) {
      if (offer.payer === wallet?.address) {
        cli.note(
          'The wallet that signs in is also the one that pays, so the operator can tie your fetches to this payment. To keep them apart, use --payer-file.',
        )
      }
      noteUnsigned(cli, offer)
      if (flags.quiet) return true
      const entry = await session.client.consume.entry(ref)
      cli.note(`The content is ${oneLine(describeContent(entry, flags.field))}.`)
      for (const line of mentionPasses(entry)) cli.note(line)
      return agreeTo(cli, flags, offer)
    },
  }
}
