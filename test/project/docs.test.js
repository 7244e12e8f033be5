import { existsSync } from 'node:fs'
import { dirname, join } from 'node:path'
import { capabilities } from '@postern/capabilities/abilities'
import { errorNames } from '@postern/capabilities/errors'
import { reads } from '@postern/capabilities/reads'
import { createProgram } from '@postern/cli/grammar/program'
import { transform } from 'esbuild'
import { describe, expect, onTestFinished, test } from 'vitest'
import { contentOf, filesIn, root } from '../../scripts/files.js'
import { commandLine, scratch } from '../support/cli.js'
import { blocksOf, commandsIn, fragmentsOf, pages } from '../support/markdown.js'
import { startStack } from '../support/stack.js'

describe.each(pages)('%s', (page) => {
  test('it has a title and something to say', () => {
    expect(String(contentOf(page))).toMatch(/^# \S.*\n\n\S/)
  })

  test('its links lead to files and headings that exist', () => {
    const dead = [...String(contentOf(page)).matchAll(/\]\((?!\w+:)([^)#]*)(?:#([^)]*))?\)/g)].filter(
      ([, file, fragment]) => {
        const target = file ? join(dirname(page), file) : page
        return !existsSync(join(root, target)) || (fragment && !fragmentsOf(target).includes(fragment))
      },
    )
    expect(dead.map(([link]) => link)).toEqual([])
  })

  test('its code, JSON and commands are sound', async () => {
    for (const code of blocksOf(page, 'js fragment', 'ts fragment'))
      await transform(code, { loader: 'ts', format: 'esm' })
    for (const code of blocksOf(page, 'json')) expect(() => JSON.parse(code), code).not.toThrow()

    const { scripts } = JSON.parse(contentOf('package.json'))
    for (const [program, ...args] of blocksOf(page, 'sh').flatMap(commandsIn)) {
      if (program === 'npm' && args[0] === 'run') expect(Object.keys(scripts)).toContain(args[1])
      if (program !== 'postern') continue
      const silent = { write() {} }
      const grammar = createProgram(() => async () => {}, { stdout: silent, stderr: silent })
      const refusal = await grammar.parseAsync(args, { from: 'user' }).then(
        () => undefined,
        ({ exitCode, message }) => (exitCode === 0 ? undefined : message),
      )
      expect(refusal, `postern ${args.join(' ')}`).toBeUndefined()
    }
  })
})

test('the protocol page names every ability, route and error', () => {
  const routes = Object.values(reads).map(({ path }) => path.replace(/\{(\w+)\}/g, ':$1'))
  const names = [...Object.keys(capabilities), ...routes, ...Object.keys(errorNames)]
  const page = String(contentOf('docs/protocol.md'))
  expect(names.filter((name) => !page.includes(`\`${name}\``))).toEqual([])
})

test('the walks to a first purchase work as they are written', async () => {
  const files = scratch()
  const dir = files.path('dev')
  const stack = await startStack({ dir })
  onTestFinished(() => stack.stop().then(files.remove))
  const newcomer = () => commandLine({ POSTERN_HOME: files.path(crypto.randomUUID()) }, { typed: 'y\n' })
  const blanks = { 'http://127.0.0.1:8787': stack.url }

  async function walk(page, output) {
    let postern = newcomer()
    const commands = blocksOf(page, 'sh')
      .map(commandsIn)
      .find((commands) => commands.flat().includes('init'))
    for (const [program, ...words] of commands) {
      if (program === 'export') postern = newcomer()
      if (program !== 'postern') continue
      const args = words.map((word, i) =>
        words[i - 1] === '-o' ? files.path(output) : (blanks[word] ?? word),
      )
      const { code, stdout, stderr } =
        await postern`${args} ${['dev', 'sell'].includes(args[0]) ? ['--dir', dir] : []}`
      expect(code, stderr).toBe(0)
      const { did, address } = await postern.json`whoami`
      blanks['<your address>'] = address
      if (args[0] === 'publish') blanks['<owner>'] = did
      if (args[0] === 'sell') blanks['<resource>'] = /\/r\/(0x\w+)/.exec(stdout)[1]
    }
  }
  await walk('README.md', 'first')
  await walk('docs/publishing.md')
  await walk('docs/buying.md', 'second')
  const examples = filesIn('examples').map((path) => String(contentOf(path)))
  for (const bought of ['first', 'second']) expect(examples).toContain(files.read(bought))
})
