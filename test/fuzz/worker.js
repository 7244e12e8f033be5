// Runs the cases, in a process of its own so that fuzz.js can cap its memory and end it if it hangs.
import { once } from 'node:events'
import { inspect } from 'node:util'
import { faucet } from '@postern/local/chain/faucet'
import { seeded } from '../support/random.js'
import { argumentsOfCalls } from './targets/arguments.js'
import { bodies } from './targets/bodies.js'
import { delegationStrings } from './targets/delegation-strings.js'
import { pageUrls } from './targets/pages.js'
import { ranges } from './targets/ranges.js'
import { urls } from './targets/reads.js'
import { recordsFiles } from './targets/records-files.js'
import { searchTerms } from './targets/search-terms.js'
import { tickets } from './targets/tickets.js'
import { workbooks } from './targets/workbooks.js'
import { x402Headers } from './targets/x402-headers.js'
import { createWorld } from './world.js'

/** Each sets itself up, and gives a maker of cases: `{ input, run, readOnly }`. `run` gives `ok` or a refusal's name. */
const TARGETS = {
  bodies,
  arguments: argumentsOfCalls,
  urls,
  searchTerms,
  pageUrls,
  ranges,
  x402Headers,
  tickets,
  recordsFiles,
  workbooks,
  delegationStrings,
}

const tell = (message) => new Promise((sent) => process.send(message, sent))
const shown = (input) =>
  inspect(input, { depth: 8, maxArrayLength: 6, maxStringLength: 200, breakLength: Infinity }).slice(0, 1500)
function cpuSeconds() {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1e6
}

async function attempt(world, { run, readOnly, mayLeave }) {
  await world.changes()
  world.causes.length = 0
  const started = cpuSeconds()
  try {
    const outcome = await run()
    const seconds = cpuSeconds() - started
    const changes = (await world.changes()).filter((change) => !mayLeave?.test(change))
    if (changes.length > 0 && (readOnly || outcome !== 'ok'))
      throw new Error(`${outcome}, yet it changed ${changes}`)
    return { outcome, seconds }
  } catch (error) {
    return {
      fault: [
        String(error?.stack ?? error)
          .split('\n', 3)
          .join('\n')
          .slice(0, 600),
        ...world.causes,
      ].join('\n'),
    }
  }
}

process.on('disconnect', () => process.exit())
const [{ stack, folder, seed, cases, first }] = await once(process, 'message')
const world = { ...(await createWorld({ ...stack, ...faucet(stack.rpcUrl, stack.usdc) })), folder }

for (const [target, count] of Object.entries(cases)) {
  const makeCase = await TARGETS[target](world)
  for (let step = first; step < first + count; step++) {
    // A spoilt value can be one that no encoder will write. The count of such cases is reported.
    const made = await (async () => makeCase(seeded(`${seed} ${target} ${step}`), step))().catch(
      () => undefined,
    )
    const about = { target, step, input: shown(made?.input) }
    await tell({ starting: about })
    const result = made ? await attempt(world, made) : { outcome: 'unwritable', seconds: 0 }
    await tell({ ended: { ...about, ...result, megabytes: process.resourceUsage().maxRSS / 1024 } })
  }
}
process.exit()
