import { defineConfig } from 'vitest/config'
import quick, { slow } from '../vitest.config.js'

/** For the checks that are too slow for `npm test`. */
export default defineConfig({
  test: {
    ...quick.test,
    include: slow,
    exclude: [],
    // A file installs the tools that it needs, and two must not do so at once.
    fileParallelism: false,
    maxWorkers: 1,
    testTimeout: 600_000,
    hookTimeout: 900_000,
  },
})
