import { lstat, mkdir, mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { build } from 'esbuild'
import { beforeAll, expect, onTestFinished, test } from 'vitest'
import { root } from '../../scripts/files.js'
import { run } from '../support/programs.js'
import { person } from '../support/sdk.js'
import { startStack } from '../support/stack.js'

const BUYER = `import { connect } from '@postern/client'

const { SERVICE = '', SEED, RESOURCE } = process.env
const client = await connect({ service: SERVICE, seed: SEED })
const bought = await client.consume.buy(RESOURCE as \`0x\${string}\`, { maxPrice: '0.25usdc' })
console.log(await bought.text())

// @ts-expect-error A purchase needs a maximum price.
export const mistake = () => client.consume.buy('0x', {})
`

let project
const installed = (path) => join(project, 'node_modules/@postern/client', path)

beforeAll(async () => {
  const scratch = await mkdtemp(join(tmpdir(), 'postern-client-'))
  project = join(scratch, 'project')
  await mkdir(project)
  await writeFile(join(project, 'package.json'), '{"type": "module"}')
  await run(root, 'npm', ['run', 'pack:client', '--', '--pack-destination', scratch])
  const tarball = (await readdir(scratch)).find((name) => name.endsWith('.tgz'))
  await run(project, 'npm', [
    'install',
    '--no-audit',
    '--no-fund',
    '--prefer-offline',
    join(scratch, tarball),
  ])
  return () => rm(scratch, { recursive: true, force: true })
})

test('it takes under 150 MB installed, with no part of the service', async () => {
  const paths = await readdir(join(project, 'node_modules'), { recursive: true })
  let bytes = 0
  for (const path of paths) bytes += (await lstat(join(project, 'node_modules', path))).blocks * 512
  console.log(`@postern/client takes ${Math.round(bytes / 1e6)} MB on disk`)
  expect(bytes).toBeLessThan(150e6)
  expect(paths.filter((path) => /^(@aws-sdk|@foundry-rs|circom_tester|wasmcurves)$/.test(path))).toEqual([])
})

test('it exports what postern does', async () => {
  const program = "console.log(JSON.stringify(Object.keys(await import('@postern/client'))))"
  const names = JSON.parse(await run(project, process.execPath, ['--input-type=module', '-e', program]))
  expect(names.sort()).toEqual(Object.keys(await import('@postern/client')).sort())
})

test('it says that it carries GPL code, with the licence and where the source is', async () => {
  const notice = await readFile(installed('NOTICE'), 'utf8')
  expect(notice).toMatch(/snarkjs +[\d.]+ +GPL-3.0 +\S*github.com\/iden3\/snarkjs/)
  expect(notice).toContain('GNU GENERAL PUBLIC LICENSE')
  expect(JSON.parse(await readFile(installed('package.json'), 'utf8')).license).toContain('GPL-3.0')
})

test('a bundler for browsers finds all that it imports', async () => {
  const stdin = { contents: "export * from '@postern/client'", resolveDir: project }
  const { metafile } = await build({
    stdin,
    bundle: true,
    format: 'esm',
    platform: 'browser',
    write: false,
    metafile: true,
  })
  expect(Object.keys(metafile.inputs).some((path) => path.includes('@postern/client/browser/'))).toBe(true)
})

test('a typed program buys with it, and then exits', async () => {
  await writeFile(join(project, 'buyer.ts'), BUYER)
  const tsc = join(root, 'node_modules/typescript/bin/tsc')
  const types = ['--types', 'node', '--typeRoots', join(root, 'node_modules/@types')]
  const flags = ['--strict', '--module', 'nodenext', '--target', 'es2023', '--pretty', 'false', ...types]
  const report = await run(project, process.execPath, [tsc, ...flags, 'buyer.ts']).catch(String)
  expect(
    report.split('\n').filter((line) => /^(?:buyer\.ts|error|node_modules\/@postern\/)/.test(line)),
  ).toEqual([])

  const stack = await startStack()
  onTestFinished(stack.stop)
  const [publisher, buyer] = [await person(stack), await person(stack, { funds: 250_000n })]
  await publisher.schemas.register('notes.v1', { text: { '@type': 'encrypted' } })
  const records = [{ name: 'first', fields: { text: new Blob(['first words']) } }]
  await publisher.publish.upload({ schema: 'notes.v1', records, price: '0.25usdc' })
  const { resource } = await publisher.publish.entry({ schema: 'notes.v1', name: 'first' })

  const env = { SERVICE: stack.url, SEED: buyer.seed, RESOURCE: resource }
  expect(await run(project, process.execPath, ['buyer.js'], env)).toBe('first words\n')
  expect(await buyer.balance()).toBe(0n)
})
