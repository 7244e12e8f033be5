import { execFileSync } from 'node:child_process'
import { GCProfiler } from 'node:v8'
import { runInNewContext } from 'node:vm'
import { expect, test } from 'vitest'
import { reclaim } from './reclaim.ts'

const MEGABYTE = 1024 * 1024

test('received bytes bring on collections, and leave no gc for the program to see', () => {
  const profiler = new GCProfiler()
  profiler.start()
  for (let megabytes = 0; megabytes < 80; megabytes++) reclaim(MEGABYTE)
  const { length } = profiler.stop().statistics
  expect(length).toBeGreaterThanOrEqual(10)
  expect(length).toBeLessThan(20)
  expect([typeof gc, runInNewContext('typeof gc')]).toEqual(['undefined', 'undefined'])
})

test('a program that asked for gc keeps it', () => {
  const program = `(await import(${JSON.stringify(new URL('reclaim.ts', import.meta.url))})).reclaim(${80 * MEGABYTE})
    console.log((await import('node:vm')).runInNewContext('typeof gc'))`
  const flags = ['--expose-gc', '--import', 'tsx', '--input-type=module', '--eval', program]
  expect(execFileSync(process.execPath, flags, { encoding: 'utf8' })).toBe('function\n')
})
