import { defineConfig } from 'vitest/config'
import slow from '../../slow.config.js'

/** For `npm run soak`, which is too long for `.ci/run`. */
export default defineConfig({
  test: { ...slow.test, include: ['test/soak/mixed/*.test.js'], testTimeout: 60 * 60_000 },
})
