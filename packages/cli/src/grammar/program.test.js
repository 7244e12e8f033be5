import { readFileSync } from 'node:fs'
import { expect, test } from 'vitest'
import { exitCodes } from '../output/failure.ts'
import { createProgram } from './program.ts'

const reference = readFileSync(new URL('../../../../docs/commands.md', import.meta.url), 'utf8')

function* namesIn(command, path = []) {
  if (path.length > 0 && command.commands.length === 0) yield `\`${path.join(' ')}`
  for (const { long } of command.options) yield long
  for (const child of command.commands) yield* namesIn(child, [...path, child.name()])
}

test('the reference names every command, flag and exit code', () => {
  const names = [...namesIn(createProgram(() => () => {}, process))]
  expect(names).toEqual(expect.arrayContaining(['`consume buy', '--min-anonymity']))
  const codes = Object.keys(exitCodes).map((code) => `\n| ${code} |`)
  expect([...names, ...codes].filter((name) => !reference.includes(name))).toEqual([])
})
