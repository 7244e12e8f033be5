import { openSession } from '@postern/home/session'
import { oneLine } from '@postern/home/text'
import type { Cli } from '../cli.ts'
import { count } from '../output/layout.ts'
import { readAddress } from './arguments.ts'

interface Flags {
  rpcUrl?: string
  publisher?: string
  payTo?: string[]
  payments: boolean
}

export async function audit(cli: Cli, flags: Flags): Promise<number> {
  const payTo = await Promise.all((flags.payTo ?? []).map((address) => readAddress(address)))
  const { client } = await openSession(cli, flags)
  const report = await client.audit({ payTo, payments: flags.payments ? undefined : false })
  const { checked, differences, unanchored, publisher } = report
  const counts = [
    count(checked.anchors, 'anchor'),
    count(checked.schemas, 'schema'),
    count(checked.manifests, 'manifest'),
    count(checked.records, 'record'),
    count(checked.groups, 'group'),
    ...(publisher ? [count(checked.payments, 'payment')] : []),
  ]
  const verdict = report.ok ? 'no difference' : count(differences.length, 'difference')
  const lines = [
    ...differences.map(({ kind, subject, message }) => oneLine(`${kind} ${subject}: ${message}`)),
    `Checked ${new Intl.ListFormat('en-GB').format(counts)} at block ${report.block}: ${verdict}.`,
  ]
  await cli.result(report, lines.join('\n'))
  if (unanchored > 0)
    cli.note(`Not anchored yet, and so only the service's word: ${count(unanchored, 'change')}.`)
  return report.ok ? 0 : 1
}
