import { readFile } from 'node:fs/promises'
import type { LocalStack } from '@postern/local'
import type { DemoRunner } from './demo-runner.ts'

type Person = Awaited<ReturnType<DemoRunner['person']>>

/** A pass is offered and bought, and one of its tickets opens the record `rain` for an agent with no wallet. */
export async function passScene(runner: DemoRunner, local: LocalStack, publisher: Person, schema: string) {
  await runner.heading(
    '8. The publisher offers a pass. A reader pays once, and nobody learns which records it opens.',
  )
  await publisher.runs(`pass offer season -s ${schema} -p 0.50usdc --tickets 10`)
  const reader = await runner.person('reader', local.url)
  await local.fund(reader.address, 500_000n)
  await reader.runs(`pass buy ${publisher.did} season --max-price 0.50usdc`)

  await runner.heading(
    '9. The reader gives one ticket to an assistant with no wallet and no seed. It opens one record.',
  )
  await reader.runs('pass give --tickets 1 -o ./tickets.txt')
  const assistant = runner.shell('assistant', {
    POSTERN_SERVICE: local.url,
    POSTERN_HOME: runner.path('assistant'),
    POSTERN_TICKETS: await readFile(runner.path('tickets.txt'), 'utf8'),
  })
  const buy = (name: string) => `consume buy ${publisher.did} ${name} -s ${schema} -o ./by-ticket.wav`
  await assistant.runs(buy('rain'))
  const sameBytes = (await readFile(runner.path('by-ticket.wav'))).equals(
    await readFile(runner.path('rain.wav')),
  )
  await runner.shows(sameBytes, 'The ticket opened the record, with no transfer and no wait for a block.')
  const pastTheGift = await assistant.isRefused(buy('dawn'), 'NoTickets')
  await reader.runs('pass ls')
  await publisher.runs('account openings')
  return { sameBytes, pastTheGift }
}
