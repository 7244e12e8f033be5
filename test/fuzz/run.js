// The long run: npm run fuzz [-- --seed S] [--target T] [--first STEP] [--cases N]
import { parseArgs } from 'node:util'
import { fuzz } from './fuzz.js'

const CASES = {
  bodies: 5000,
  arguments: 5000,
  urls: 5000,
  searchTerms: 5000,
  pageUrls: 3000,
  ranges: 2000,
  x402Headers: 3000,
  tickets: 3000,
  recordsFiles: 5000,
  workbooks: 3000,
  delegationStrings: 3000,
}

const text = { type: 'string' }
const { values } = parseArgs({ options: { seed: text, target: text, first: text, cases: text } })
const { seed = String(Date.now()), first = 0 } = values
const targets = values.target?.split(',') ?? Object.keys(CASES)
const cases = Object.fromEntries(targets.map((target) => [target, Number(values.cases ?? CASES[target])]))

console.log(`Seed ${seed}`)
const report = await fuzz({ seed, cases, first: Number(first) })
for (const [target, { outcomes, slowest }] of Object.entries(report.targets)) {
  const counts = Object.entries(outcomes).map(([outcome, count]) => `${count} ${outcome}`)
  console.log(
    `${target}: ${counts.join(', ')}. Slowest: step ${slowest.step}, ${slowest.seconds.toFixed(2)} s.`,
  )
}
console.log(`At most ${Math.round(report.megabytes)} MB. Faults: ${report.faults.length}.`)
for (const { target, step, input, fault } of report.faults)
  console.log(
    target ? `\n--seed ${seed} --target ${target} --first ${step} --cases 1\n${input}\n${fault}` : fault,
  )
process.exitCode = report.faults.length > 0 ? 1 : 0
