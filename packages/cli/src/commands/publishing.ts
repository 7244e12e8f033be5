import { isPosternError, quote } from '@postern/capabilities/errors'
import type { Hex } from '@postern/capabilities/scalars'
import type { Client, UploadResult } from '@postern/client'
import type { UploadProgress } from '@postern/client/publish/upload'
import type { Cli } from '../cli.ts'
import { count, formatBytes } from '../output/layout.ts'
import { ask } from '../prompt.ts'
import { readAddress } from './arguments.ts'

/** The flags with which `sell` and `publish upload` read a table. */
export interface TableFlags {
  private?: string[]
  nameColumn?: string
  ignoreColumn?: string[]
  sheet?: string
  encoding?: string
  decimal?: 'point' | 'comma'
}

const CONFIGURE = 'postern account configure --pay-to <address>'
const PHASES = { validate: 'Checked', compare: 'Compared', upload: 'Published' }
const MARKS = { point: '.', comma: ',' } as const

export const readingOf = (flags: TableFlags) => ({
  private: flags.private,
  nameColumn: flags.nameColumn,
  ignoreColumns: flags.ignoreColumn,
  encoding: flags.encoding,
  decimal: flags.decimal && MARKS[flags.decimal],
})

/** Runs `open`; and, if it finds a workbook with several sheets, asks which and runs it again. */
export async function askingForSheet<T>(
  cli: Cli,
  { sheet }: TableFlags,
  open: (sheet?: string) => Promise<T>,
): Promise<T> {
  try {
    return await open(sheet)
  } catch (error) {
    const sheets = isPosternError(error) && (error.details.sheets as string[] | undefined)
    if (!sheets || sheet !== undefined || !cli.interactive) throw error
    cli.note(sheets.map((name, index) => `${index + 1}  ${quote(name)}`).join('\n'))
    const answer = await ask(cli, 'Which sheet?')
    return open(sheets.includes(answer) ? answer : (sheets[Number(answer) - 1] ?? answer))
  }
}

/** Says where the money goes if that was just settled, or that it has nowhere to go. */
export async function notePayout(
  cli: Cli,
  client: Client,
  { payToSet, payToUnsigned }: Pick<UploadResult, 'payToSet' | 'payToUnsigned'>,
  isPriced: boolean,
): Promise<void> {
  if (payToSet) cli.note(`Sales are paid to your own wallet, ${payToSet}. To change that: ${CONFIGURE}`)
  else if (payToUnsigned) await offerToSign(cli, client, payToUnsigned)
  else if (isPriced && !(await client.account.get()).payTo)
    cli.note(`Nothing sells until the publisher sets a payout address: ${CONFIGURE}`)
}

/** No flag agrees to this, since a script cannot know an address that the service made up from its own. */
export async function offerToSign(cli: Cli, client: Client, payTo: Hex): Promise<void> {
  cli.note(
    `The service says that your sales are paid to ${payTo}. You have not signed that, and buyers are told so.`,
  )
  if (
    cli.interactive &&
    /^y(es)?$/i.test(await ask(cli, 'Have you checked that this address is yours? [y/N]'))
  )
    await client.account.configure({ payTo })
  else cli.note(`Sign the address that is yours with: ${CONFIGURE}`)
}

/** The flags that list records for settling on chain. */
export interface SettlementFlags {
  onChain?: boolean
  hook?: string
}

export const settlementIn = async ({ onChain, hook }: SettlementFlags) => ({
  onChain,
  hook: hook === undefined ? undefined : await readAddress(hook),
})

export function describeProgress({
  phase,
  records,
  totalRecords,
  bytes,
  totalBytes,
}: UploadProgress): string {
  const counted = totalRecords
    ? `${records.toLocaleString('en')} of ${count(totalRecords, 'record')}`
    : count(records, 'record')
  return `${PHASES[phase]} ${counted}${totalBytes ? `, ${formatBytes(bytes)} of ${formatBytes(totalBytes)}` : ''}`
}
