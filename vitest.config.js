import { defineConfig } from 'vitest/config'

/** The folders of test/ that are too slow for `npm test`, or need more than Node. Each has a script of its own. */
export const slow = [
  'browser',
  'bundles',
  'fuzz',
  'interop',
  'package',
  'programs',
  'soak',
  'stacks',
  'upgrade',
].map((folder) => `test/${folder}/*.test.js`)

export default defineConfig({
  test: {
    include: ['packages/*/src/**/*.test.js', 'test/*/*.test.js'],
    exclude: slow,
    // Files share a worker, so the AWS SDK, viem and the prover load once in each.
    isolate: false,
    maxWorkers: 2,
    testTimeout: 120_000,
    hookTimeout: 120_000,
    env: { AWS_EC2_METADATA_DISABLED: 'true' },
  },
})
