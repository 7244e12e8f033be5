// npm run bench -- [--json] [--fresh] [ROW…]    docs/performance.md gives each row's method.
import { cpus, loadavg, totalmem } from 'node:os'
import { parseArgs } from 'node:util'
// Quiets the AWS SDK's warning on Node 20.
import '@postern/local/aws'
import { lineOf } from './support/figures.js'
import { forgetSeeds } from './support/seeds.js'

const USUAL = [
  'authorise',
  'path',
  'group',
  'catalogue',
  'units',
  'fetch',
  'gas',
  'crowd',
  'download',
  'cold',
  'help',
  'prove',
  'buy',
  'peer',
]
/** These take minutes and gigabytes of disk, so they run only when named. */
const LONG = ['rows', 'csv', 'file', 'sealed']

function usage(fault) {
  console.error(`${fault}
Usage: npm run bench -- [--json] [--fresh] [ROW…]
  --json   print the figures as JSON
  --fresh  seed the large group and catalogue anew
  Rows: ${USUAL.join(', ')}; and only when named: ${LONG.join(', ')}`)
  process.exit(2)
}

function readArguments() {
  try {
    const options = { json: { type: 'boolean' }, fresh: { type: 'boolean' } }
    return parseArgs({ options, allowPositionals: true })
  } catch (error) {
    return usage(error.message)
  }
}

const { values, positionals } = readArguments()
const unknown = positionals.find((name) => ![...USUAL, ...LONG].includes(name))
if (unknown) usage(`There is no row ${JSON.stringify(unknown)}.`)
if (values.fresh) await forgetSeeds()

const machine = {
  cpu: cpus()[0]?.model.trim(),
  cores: cpus().length,
  gigabytes: Math.round(totalmem() / 2 ** 30),
  node: process.version,
  load: loadavg()[0],
}
const say = values.json ? console.error : console.log
say(
  `${machine.cpu}, ${machine.cores} cores, ${machine.gigabytes} GB, Node ${machine.node}, load ${machine.load}`,
)

const rows = []
for (const name of positionals.length > 0 ? positionals : USUAL) {
  const { title, measure } = await import(`./rows/${name}.js`)
  say(`\n${name}: ${title}`)
  const parts = []
  const keep = (part) => {
    parts.unshift(part)
    return part
  }
  try {
    const figures = await measure(keep)
    for (const figure of figures) say(`  ${lineOf(figure)}`)
    rows.push({ name, title, met: figures.every(({ met }) => met !== false), figures })
  } catch (error) {
    console.error(error)
    rows.push({ name, title, met: false, error: error.message })
    process.exitCode = 1
  } finally {
    for (const part of parts) await part.stop()
  }
}

const short = rows.filter(({ met }) => !met).map(({ name }) => name)
say(short.length > 0 ? `\nNot met: ${short.join(', ')}.` : '\nEvery goal is met.')
if (values.json) console.log(JSON.stringify({ machine, rows }, null, 2))
