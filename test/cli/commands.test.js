import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs'
import { PutObjectCommand } from '@aws-sdk/client-s3'
import { CarReader } from '@ipld/car'
import { parse as parseCsv } from 'csv-parse/sync'
import { afterAll, beforeAll, describe, expect, test } from 'vitest'
import { commandLine, person, scratch } from '../support/cli.js'
import { ownStore, startStack } from '../support/stack.js'

const files = scratch()
const HOSTILE = '\x1b]0;owned\x07\x1b[2J\u202e\nFAKE ROW'
const audio = (path) => ({ '@type': 'handle', path })
const track = (name, fields) => ({ name, fields: { title: name, audio: audio('one.txt'), ...fields } })
let stack
let label

/** Publishes records under a schema of their own, and gives the flag that names it. */
async function catalogue(records, flags = ['-p', '0.25usdc'], schemaFile = files.path('schema.json')) {
  const schema = ['-s', `s-${crypto.randomUUID()}`]
  await label.json`schema register ${schema[1]} ${schemaFile}`
  if (records) await label.json`publish upload ${files.write('up.json', records)} ${schema} ${flags}`
  return schema
}

async function buyerWith(units) {
  const buyer = await person(files, stack.url)
  if (units) await stack.fund(buyer.address, units)
  return buyer
}

beforeAll(async () => {
  files.write('schema.json', {
    title: { '@type': 'string' },
    year: { '@type': 'number | null' },
    audio: { '@type': 'handle' },
  })
  files.write('one.txt', 'first')
  files.write('two.txt', 'second')
  files.write('hostile.txt', HOSTILE)
  label = commandLine({ POSTERN_HOME: files.path('label') })
  const { did, address } = await label.json`init`
  Object.assign(label, { did, address })
  stack = await startStack({ settings: (own) => ownStore(own, [did]) })
  await label.json`init --service ${stack.url}`
})

afterAll(async () => {
  await stack?.stop()
  files.remove()
})

describe('publishing', () => {
  const CSV = 'name,title,year,audio,price\na,Low Tide,2021,one.txt,\nb,"Mañana, quizá",,two.txt,2usdc\n'

  test('a table is tried, published, skipped the second time, and changed only with --overwrite', async () => {
    const s = await catalogue()
    const file = files.write('a.csv', CSV)
    expect((await label`publish upload ${file} ${s} -p 1 --dry-run`).stdout).toMatch(
      /^added +0x\w+ +a\nadded +0x\w+ +b\nDry run/,
    )
    expect((await label.json`publish list ${s}`).records).toEqual([])

    const first = await label`publish upload ${file} ${s} -p 1`
    expect(first.stdout).toContain('2 added, 0 changed, 0 unchanged, at 0.000001 USDC to 2.00 USDC; 11 bytes')
    expect(first.stderr.toLowerCase()).toContain(`paid to your own wallet, ${label.address.toLowerCase()}`)
    expect(await label.json`publish upload ${file} ${s} -p 1`).toMatchObject({
      unchanged: 2,
      uploadedBytes: 0,
    })

    files.write('a.csv', CSV.replace('2021', '2022'))
    const refused = await label`publish upload ${file} ${s} -p 1`
    expect(refused).toMatchObject({
      code: 2,
      stdout: '',
      stderr: expect.stringMatching(/RecordExists.*--overwrite/s),
    })
    expect(await label.json`publish upload ${file} ${s} -p 1 --overwrite`).toMatchObject({
      changed: 1,
      uploadedBytes: 0,
    })
    expect(await label.json`publish entry a ${s}`).toMatchObject({
      version: 2,
      price: '1',
      fields: { year: 2022 },
    })
  })

  test('one bad record at the end of a file keeps all of it from being sent', async () => {
    const s = await catalogue()
    const good = Array.from({ length: 1200 }, (_, index) => track(`r${index}`))
    for (const [bad, cause] of [
      [track('z', { year: 'soon' }), /year.*line 1201|line 1201.*year/s],
      [track('z', { audio: audio('none.txt') }), /no such file.*line 1201/],
      [track('r0'), /line 1201/],
    ]) {
      const file = files.write('bad.jsonl', [...good, bad].map((record) => JSON.stringify(record)).join('\n'))
      expect(await label`publish upload ${file} ${s} -p 1`).toMatchObject({
        code: 2,
        stderr: expect.stringMatching(cause),
      })
    }
    expect((await label.json`schema get ${s[1]}`).publishers).toEqual([])
  })

  test('a price must be given, and must be clear', async () => {
    const s = await catalogue()
    const file = files.write('a.csv', CSV)
    expect((await label.error`publish upload ${file} ${s} -p 0.25`).message).toMatch(/ambiguous/)
    expect((await label.error`publish upload ${file} ${s}`).message).toMatch(/line 2 has no price/)
  })

  test('a price changes, a record is removed, and the history and the exports show it', async () => {
    const s = await catalogue([track('a'), track('b')])
    expect(await label.json`publish price a ${s} -p 1usdc`).toMatchObject({ changed: 1 })
    const { manifest } = await label.json`publish remove a ${s}`
    const { versions } = await label.json`publish history a ${s}`
    expect(versions.map(({ price, removed }) => removed || price)).toEqual([true, '1000000', '250000'])
    expect(await label.json`publish export ${s}`).toMatchObject({ version: 2, entries: [{ name: 'b' }] })
    await label.json`publish export ${s} --car -o ${files.path('m.car')}`
    const car = await CarReader.fromBytes(readFileSync(files.path('m.car')))
    expect((await car.getRoots()).map(String)).toEqual([manifest])
  })

  test('the seed is never put up for sale, and a file is never sealed over itself', async () => {
    const s = await catalogue()
    const file = files.write('seed-sale.json', track('a', { audio: audio('label/seed.json') }))
    expect((await label`publish upload ${file} ${s} -p 0`).stderr).toMatch(/postern's home folder.*line 1/)
    const only = files.write('only-copy.txt', 'plain')
    expect((await label`publish seal a ${only} ${s} -f audio -o ${only}`).code).toBe(2)
    expect(files.read('only-copy.txt')).toBe('plain')
  })

  test('a payout address with a typo is refused', async () => {
    const other = await buyerWith()
    const payTo = '0xaf88d065e77c8cC2239327C5EDb3A432268e5831'
    expect((await other.error`account configure --pay-to ${payTo.replace('831', '832')}`).message).toMatch(
      /checksum/,
    )
    await other.json`account configure --pay-to ${payTo}`
    const account = await (await fetch(`${stack.url}/publishers/${other.did}`)).json()
    expect(account.payTo).toBe(payTo.toLowerCase())
  })
})

describe('finding', () => {
  let s
  let stranger
  beforeAll(async () => {
    s = await catalogue([
      track('a', { title: 'Mañana', year: 2020 }),
      { ...track('b', { title: 'Mañana otra vez', year: 2021 }), price: '1usdc' },
      { ...track('c', { title: HOSTILE, audio: audio('hostile.txt') }), price: 0 },
    ])
    stranger = commandLine({ POSTERN_HOME: files.path('nobody'), POSTERN_SERVICE: stack.url })
  })

  test('by words, values and price, a page at a time, with no home folder made', async () => {
    const names = async (flags) =>
      (await stranger.json`consume search ${s} ${flags}`).records.map(({ name }) => name)
    expect(await names(['MANANA'])).toEqual(['a', 'b'])
    expect(await names(['--where', 'year=2021'])).toEqual(['b'])
    expect(await names(['manana', '--max-price', '0.5usdc'])).toEqual(['a'])
    const { records, cursor } = await stranger.json`consume list ${s} --limit 2`
    expect([records.length, await names(['--cursor', cursor])]).toEqual([2, ['b']])
    expect((await stranger`schema list`).stdout).toContain(s[1])
    expect(await stranger.error`consume entry ${label.did} none ${s}`).toMatchObject({
      code: 4,
      name: 'ResourceNotFound',
    })
    expect(existsSync(files.path('nobody'))).toBe(false)
  })

  test("a publisher's text cannot steer the terminal, and a pipe gets the very bytes", async () => {
    const atTerminal = stranger.types('')
    for (const command of [['list'], ['entry', 'c', '--owner', label.did], ['fetch', label.did, 'c']]) {
      const { stdout } = await atTerminal`consume ${command} ${s}`
      expect(stdout).toContain('\\u001b]0;owned')
      expect(['\x1b', '\x07', '\u202e'].filter((char) => stdout.includes(char))).toEqual([])
    }
    expect((await stranger`consume fetch ${label.did} c ${s}`).stdout).toBe(HOSTILE)
  })
})

describe('buying', () => {
  let s
  const record = (name) => [label.did, name, ...s]
  beforeAll(async () => {
    s = await catalogue(['a', 'b', 'c', '=cmd()'].map((name) => track(name)))
  })

  test('nothing is paid without a yes, above the maximum, or for a file that cannot be saved', async () => {
    const buyer = await buyerWith(1_000_000n)
    expect((await buyer.error`consume buy ${record('a')}`).message).toMatch(
      /0.25 USDC.*--max-price <amount> or --yes/,
    )
    for (const typed of ['n\n', '\n', '']) {
      const { code, stderr } = await buyer.types(typed)`consume buy ${record('a')}`
      expect([code, stderr]).toEqual([
        130,
        expect.stringMatching(/Pay 0.25 USDC to 0x\w+ for "a"\? \[y\/N\]/),
      ])
    }
    expect(await buyer.error`consume buy ${record('a')} -y --max-price 0.24usdc`).toMatchObject({
      code: 5,
      name: 'PriceTooHigh',
    })
    expect((await buyer.error`consume buy ${record('a')} -y -o ${files.path('none/a')}`).name).toBe(
      'InvalidFile',
    )
    expect((await buyer.error`consume buy ${record('a')} -y -f title`).name).toBe('FieldNotFound')
    expect((await buyer.error`consume fetch ${record('a')}`).code).toBe(3)
    expect(await stack.balanceOf(buyer.address)).toBe(1_000_000n)
  })

  test('an empty wallet is told which address to fund', async () => {
    const buyer = await buyerWith()
    const { name, message } = await buyer.error`consume buy ${record('a')} --yes`
    expect([name, message.toLowerCase()]).toEqual([
      'InsufficientFunds',
      expect.stringContaining(buyer.address.toLowerCase()),
    ])
  })

  test('a buyer pays once, also from a restored seed, and can share the one purchase', async () => {
    const buyer = await buyerWith(1_000_000n)
    expect((await buyer.types('y\n')`consume buy ${record('a')} -o ${files.path('a.out')}`).code).toBe(0)
    expect(files.read('a.out')).toBe('first')
    expect((await buyer.json`consume ls`).purchases).toMatchObject([
      { name: 'a', state: 'claimed', price: '250000' },
    ])

    files.write('saved/a-audio.txt', 'mine')
    await buyer.json`consume fetch ${record('a')} -o ${files.path('saved')}`
    expect([readdirSync(files.path('saved')), files.read('saved/a-audio.txt')]).toEqual([
      ['a-audio.2.txt', 'a-audio.txt'],
      'mine',
    ])

    const { seed } = await buyer.json`seed`
    const restored = commandLine({ POSTERN_HOME: files.path('restored'), POSTERN_SERVICE: stack.url })
    expect(await restored.pipes(`${seed}\n`).json`init --restore`).toMatchObject({
      did: buyer.did,
      address: buyer.address,
    })
    expect(await restored.json`consume buy ${record('a')}`).toMatchObject({
      text: 'first',
      purchase: { outcome: 'owned' },
    })
    expect(await stack.balanceOf(buyer.address)).toBe(750_000n)

    const { did, key } = await buyer.json`keygen`
    const { cid, delegation } = await buyer.json`delegation create ${did} --purchase ${record('a')}`
    const agent = commandLine({ POSTERN_SERVICE: stack.url, POSTERN_KEY: key, POSTERN_PROOF: delegation })
    expect((await agent`consume fetch ${record('a')}`).stdout).toBe('first')
    expect((await agent.error`consume fetch ${record('b')}`).code).toBe(3)
    await buyer.json`delegation revoke ${cid}`
    expect((await agent.error`consume fetch ${record('a')}`).message).toMatch(/revoked/)
  })

  test('--min-anonymity holds a claim back while buyers are few, and a buyer can pay the gas', async () => {
    const [first, second] = [await buyerWith(250_000n), await buyerWith(250_000n)]
    const held = await first.error`consume buy ${record('b')} --yes --min-anonymity 2`
    expect(held).toMatchObject({ code: 6, name: 'GroupTooSmall', purchase: 'paid' })
    expect((await first.json`consume ls`).purchases).toMatchObject([{ state: 'paid' }])
    // A fetch must not make the claim that was held back.
    expect((await first.error`consume fetch ${record('b')}`).code).toBe(3)

    await stack.chain.setBalance({ address: second.address, value: 10n ** 18n })
    const { transaction } =
      await second.json`consume purchase ${record('b')} -f audio -o unused -y --self-pay --rpc-url ${stack.rpcUrl}`
    expect((await stack.chain.getTransaction({ hash: transaction })).from).toBe(second.address.toLowerCase())

    expect(
      await first.error`consume claim ${record('b')} -f audio -o unused --min-anonymity 3`,
    ).toMatchObject({ name: 'GroupTooSmall', groupSize: 2 })
  })

  test("a record's name and field cannot spell a file that a program looks for", async () => {
    const schema = files.write('package-schema.json', { package: { '@type': 'handle' } })
    const content = { ...audio('one.txt'), contentType: 'application/json' }
    const free = await catalogue([{ name: '_', fields: { package: content } }], ['-p', '0'], schema)
    files.write('project/keep', '')
    await label.json`consume fetch ${label.did} _ ${free} -o ${files.path('project')}`
    expect(readdirSync(files.path('project'))).toEqual(['keep', 'record-package.json'])
  })

  test('sales come as a table, as JSON, and as CSV that runs no formula', async () => {
    const buyer = await buyerWith(250_000n)
    const { transaction } = await buyer.json`consume purchase ${record('=cmd()')} --max-price 250000`
    const ofSale = (sale) => sale.transaction === transaction
    expect((await label`account sales`).stdout).toMatch(new RegExp(`=cmd\\(\\) +0.25 USDC +${transaction}`))
    expect((await label.json`account sales`).sales.find(ofSale)).toMatchObject({
      name: '=cmd()',
      amount: '250000',
    })
    const rows = parseCsv((await label`account sales --csv`).stdout, { columns: true })
    expect(rows.find(ofSale)).toMatchObject({ name: "'=cmd()", usdc: '0.25' })
  })

  test('a wallet signs in only when told to', async () => {
    const member = await buyerWith()
    const access = JSON.stringify({ type: 'allowlist', addresses: [member.address] })
    const club = await catalogue([track('a')], ['-p', '1', '--access', access])
    expect((await member`consume fetch ${label.did} a ${club}`).stderr).toMatch(/AccessDenied.*--sign-in/s)
    expect((await member`consume fetch ${label.did} a ${club} --sign-in`).stdout).toBe('first')
  })

  test("sealed content is decrypted, from the service's storage and from the publisher's own", async () => {
    const schema = files.write('sealed.json', { text: { '@type': 'encrypted' } })
    const records = [{ name: 'a', fields: { text: { '@type': 'encrypted', path: 'one.txt' } } }]
    const sealed = await catalogue(records, ['-p', '0'], schema)
    const { path, value } =
      await label.json`publish seal b ${files.path('two.txt')} ${sealed} -f text -o ${files.path('b.age')}`
    await stack.s3.send(
      new PutObjectCommand({ Bucket: stack.buckets.store, Key: 'b.age', Body: readFileSync(path) }),
    )
    const stored = { tag: 'b', fields: { text: { ...value, uri: `s3://${stack.buckets.store}/b.age` } } }
    await label.json`publish upload ${files.write('b.json', stored)} ${sealed} -p 0`
    const reader = await buyerWith()
    expect(await reader.json`consume decrypt ${label.did} a ${sealed}`).toMatchObject({
      sealed: true,
      text: 'first',
    })
    expect((await reader`consume buy ${label.did} b ${sealed}`).stdout).toBe('second')
  })
})

describe('delegating', () => {
  test('an agent with only its environment keeps to each limit', async () => {
    const [s, other] = [await catalogue(), await catalogue()]
    const { did, key } = await label.json`keygen`
    const made = await label`delegation create ${did} --can publish/upload ${s} --prefix 2027/
      --min-price 0.10usdc --max-price 1usdc --uses 1 --pin overwrite=false`
    expect(made.stderr).toMatch(/at 0.10 USDC or more.*expires on.*default is --expires 7d/s)
    const home = files.path('no-home')
    const agent = commandLine({
      POSTERN_HOME: home,
      POSTERN_SERVICE: stack.url,
      POSTERN_KEY: key,
      POSTERN_PROOF: made.stdout,
    })
    const upload = (name, ...flags) =>
      agent`publish upload ${files.write('agent.json', track(name))} ${flags.flat()}`
    for (const [name, flags, cause] of [
      ['2026/a', [...s, '-p', '1usdc'], /names that start with "2027\/"/],
      ['2027/a', [...other, '-p', '1usdc'], /allows s-.*, not s-/],
      ['2027/a', [...s, '-p', '0.09usdc'], /prices from 0.10 USDC/],
      ['2027/a', [...s, '-p', '2usdc'], /prices up to 1.00 USDC/],
      ['2027/a', [...s, '-p', '1usdc', '--access', '{"type":"free"}'], /without paying/],
      ['2027/a', [...s, '-p', '1usdc', '--overwrite'], /pins overwrite/],
    ]) {
      expect(await upload(name, flags)).toMatchObject({ code: 3, stderr: expect.stringMatching(cause) })
    }
    expect((await agent.error`account configure --pay-to ${label.address}`).name).toBe('Unauthorized')
    expect((await upload('2027/a', s, '-p', '1usdc')).code).toBe(0)
    expect((await upload('2027/b', s, '-p', '1usdc')).code).toBe(3)
    expect((await label.json`publish list ${s}`).records).toMatchObject([
      { name: '2027/a', owner: label.did },
    ])
    expect(existsSync(home)).toBe(false)
  })

  test('a limit that is empty or given twice is refused, and one that does not bind is pointed out', async () => {
    const create = ['delegation', 'create', stack.did, '--can']
    for (const flags of [
      ['--prefix', ''],
      ['--stores', ''],
      ['--uses', '1', '--uses', '100'],
      ['--prefix', '2027/a', '--prefix', '2'],
    ]) {
      expect((await label`${create} publish/upload ${flags}`).code, flags.join()).toBe(2)
    }
    expect((await label`${create} content/fetch --max-price 1`).stderr).toMatch(/records of any price/)
    expect((await label`${create} publish/* --fields audio`).stderr).toMatch(/publish any field/)
  })

  test('a delegation travels as a file, lasts a week, is listed in words, and is revoked by its CID', async () => {
    const s = await catalogue([track('a')])
    const reviewer = await buyerWith()
    const file = files.path('review.ucan')
    const { cid, expires } =
      await label.json`delegation create ${reviewer.did} --can content/fetch ${s} --fields audio -o ${file}`
    expect(Math.round((expires - Date.now() / 1000) / 3600)).toBe(7 * 24)
    expect((await label.error`delegation add ${file}`).message).toMatch(/was issued to/)
    await reviewer.json`delegation add ${file}`
    expect((await reviewer`delegation ls`).stdout).toMatch(
      /\(received\)\n.*may fetch content.*the fields "audio"/,
    )
    expect((await reviewer`consume fetch ${label.did} a ${s}`).stdout).toBe('first')

    await label.json`delegation revoke ${cid}`
    expect((await label`delegation ls`).stdout).toContain(`${cid} (given, revoked)`)
    expect((await reviewer.error`consume fetch ${label.did} a ${s}`).code).toBe(3)
    await reviewer.json`delegation rm ${cid}`
    expect((await reviewer.json`delegation ls`).delegations).toEqual([])
  })
})

describe('operating', () => {
  test('the operator closes the service and admits a publisher; another key cannot', async () => {
    const newcomer = await buyerWith()
    const register = () => newcomer`schema register ${crypto.randomUUID()} ${files.path('schema.json')}`
    const operator = commandLine({ ...newcomer.env, POSTERN_SERVICE_KEY: stack.settings.POSTERN_SERVICE_KEY })
    await operator.json`operator open --undo`
    try {
      expect((await register()).stderr).toMatch(/NotAdmitted/)
      const keys = files.path('keys.env')
      await newcomer.json`operator keys -o ${keys}`
      expect(statSync(keys).mode & 0o777).toBe(0o600)
      expect((await newcomer.error`operator admit ${newcomer.did} --keys ${keys}`).name).toBe('Unauthorized')
      await operator.json`operator admit ${newcomer.did}`
      expect((await register()).code).toBe(0)
      await operator.json`operator admit ${newcomer.did} --undo`
      expect((await register()).code).toBe(3)
    } finally {
      await operator.json`operator open`
    }
  })

  test('doctor finds a sound service sound', async () => {
    const { ok, checks } = await label.json`doctor`
    expect(ok).toBe(true)
    expect(checks.map(({ name }) => name)).toEqual(
      expect.arrayContaining(['pin', 'receipts', 'storage', 'chain', 'relayer']),
    )
  })
})
