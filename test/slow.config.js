import { defineConfig } from 'vitest/config'
import quick from '../vitest.config.js'

/** For the checks that are too slow for `npm test`. Each has a folder here, and a script that names it. */
export default defineConfig({
  test: { ...quick.test, include: ['test/*/*.test.js'], testTimeout: 600_000, hookTimeout: 900_000 },
})
