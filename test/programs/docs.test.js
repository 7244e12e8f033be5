import { execFile } from 'node:child_process'
import { mkdir, mkdtemp, rm, symlink, writeFile } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { promisify } from 'node:util'
import { afterAll, beforeAll, describe, test } from 'vitest'
import { root } from '../../scripts/files.js'
import { blocksOf, pages } from '../support/markdown.js'
import { startStack } from '../support/stack.js'

describe('the js blocks of a page, joined into one program, run against the built package', () => {
  let dir
  beforeAll(async () => {
    dir = await mkdtemp(join(tmpdir(), 'postern-docs-'))
    await symlink(join(root, 'node_modules'), join(dir, 'node_modules'))
    await mkdir(join(dir, 'project/node_modules'), { recursive: true })
    await symlink(root, join(dir, 'project/node_modules/postern'))
  })
  afterAll(() => rm(dir, { recursive: true }))

  test.concurrent.for(pages.filter((page) => blocksOf(page, 'js').length > 0))(
    '%s',
    async (page, context) => {
      const program = blocksOf(page, 'js').join('\n')
      const cwd = await mkdtemp(join(dir, 'project/page-'))
      await writeFile(join(cwd, 'example.mjs'), program)
      const env = { PATH: process.env.PATH, AWS_EC2_METADATA_DISABLED: 'true', POSTERN_HOME: cwd }
      if (program.includes('POSTERN_SERVICE')) {
        const stack = await startStack()
        context.onTestFinished(stack.stop)
        env.POSTERN_SERVICE = stack.url
      }
      const ran = promisify(execFile)(process.execPath, ['example.mjs'], { cwd, env, timeout: 100_000 })
      await context.expect(ran).resolves.toMatchObject({ stderr: '' })
    },
  )
})
