import { cp, mkdir, mkdtemp, readdir, readFile, rm, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath, pathToFileURL } from 'node:url'
import { beforeAll, describe, expect, test } from 'vitest'
import { root } from '../../scripts/files.js'
import { run } from '../support/programs.js'

const CONSUMER = fileURLToPath(new URL('fixtures/consumer.ts', import.meta.url))

let scratch
beforeAll(async () => {
  scratch = await mkdtemp(join(tmpdir(), 'postern-package-'))
  return () => rm(scratch, { recursive: true, force: true })
})

const sources = {
  async "npm pack's tarball"() {
    await run(root, 'npm', ['pack', '--pack-destination', scratch])
    return join(
      scratch,
      (await readdir(scratch)).find((name) => name.endsWith('.tgz')),
    )
  },
  /** A repository with the working tree, committed or not, as its one commit. */
  async 'a git URL'() {
    const repository = join(scratch, 'postern.git')
    await run(scratch, 'git', ['init', '--quiet', '--bare', repository])
    const author = [
      '-c',
      'user.name=test',
      '-c',
      'user.email=test@example.invalid',
      '-c',
      'commit.gpgsign=false',
    ]
    const git = (...args) =>
      run(root, 'git', [...author, '--git-dir', repository, '--work-tree', root, ...args])
    await git('add', '--all')
    await git('commit', '--quiet', '--no-verify', '--message', 'The working tree')
    return `git+${pathToFileURL(repository)}`
  },
}

describe.each(Object.keys(sources))('installed from %s in an empty folder', (source) => {
  let project, installed, logs
  beforeAll(async () => {
    const folder = await mkdtemp(join(scratch, 'user-'))
    project = join(folder, 'project')
    installed = join(project, 'node_modules/postern')
    logs = join(folder, 'logs')
    await mkdir(project)
    await writeFile(join(project, 'package.json'), '{"type": "module"}')
    const flags = ['--no-audit', '--no-fund', '--prefer-offline']
    await run(project, 'npm', ['install', ...flags, await sources[source]()], { npm_config_logs_dir: logs })
  })

  test('no workspace package was looked for in a registry', async () => {
    const texts = await Promise.all((await readdir(logs)).map((name) => readFile(join(logs, name), 'utf8')))
    const requests = texts.join('\n').match(/ http (?:fetch|cache) .*/g)
    expect(requests.some((line) => line.includes('/viem'))).toBe(true)
    expect(
      requests.filter((line) => /\/@?postern(?:%2f|\/| |$)/i.test(line) && !line.includes('file:')),
    ).toEqual([])
    expect(await readdir(join(project, 'node_modules'))).not.toContain('@postern')
  })

  test('it carries one pair of proving keys, the licences, and no source or test', async () => {
    const files = (await readdir(installed, { recursive: true })).filter(
      (path) => !path.startsWith('node_modules'),
    )
    expect(files.filter((path) => /\.(zkey|wasm)$/.test(path)).sort()).toEqual([
      'dist/keys/semaphore-20.wasm',
      'dist/keys/semaphore-20.zkey',
    ])
    expect(files.filter((path) => /\.test\.js$|(?<!\.d)\.ts$/.test(path))).toEqual([])
    const licences = {
      LICENSE: 'MIT License',
      NOTICE: 'dist/keys/LICENSE',
      'dist/keys/LICENSE': 'MIT License',
      'dist/assets/LICENSE': 'Apache License',
    }
    for (const [path, words] of Object.entries(licences))
      expect(await readFile(join(installed, path), 'utf8')).toContain(words)
    expect(await readdir(join(project, 'node_modules/@zk-kit'))).not.toContain('semaphore-artifacts')
  })

  test('npx postern demo runs', async () => {
    const home = { POSTERN_HOME: join(project, 'home') }
    expect(await run(project, 'npx', ['--no', 'postern', 'demo'], home)).toMatch(/revoked/i)
  })

  test('its four entries import, with their types', async () => {
    await cp(CONSUMER, join(project, 'consumer.ts'))
    const tsc = join(root, 'node_modules/typescript/bin/tsc')
    const types = ['--types', 'node', '--typeRoots', join(root, 'node_modules/@types')]
    const flags = ['--strict', '--module', 'nodenext', '--target', 'es2023', '--pretty', 'false', ...types]
    // Declarations are checked too, since one that does not resolve would pass as `any`. Others' faults are theirs.
    const report = await run(project, process.execPath, [tsc, ...flags, 'consumer.ts']).catch(String)
    const ours = /^(?:consumer\.ts|error|node_modules\/postern\/dist\/)/
    expect(report.split('\n').filter((line) => ours.test(line))).toEqual([])
    expect(await run(project, process.execPath, ['consumer.js'])).toBe('first words\n')
  })
})
