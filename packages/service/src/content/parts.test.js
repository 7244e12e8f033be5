import { limits } from '@postern/capabilities/limits'
import fc from 'fast-check'
import { expect, test } from 'vitest'
import { partsOf } from './parts.ts'

test("content of any size that is allowed is cut within S3's limits, with no empty last part", () => {
  const fits = (size) => {
    const { parts, partSize } = partsOf(size)
    expect(parts).toBeLessThanOrEqual(10_000)
    expect(partSize).toBeGreaterThanOrEqual(5 * 2 ** 20)
    expect(partSize).toBeLessThanOrEqual(5 * 2 ** 30)
    expect(parts * partSize).toBeGreaterThanOrEqual(size)
    expect((parts - 1) * partSize).toBeLessThan(size)
  }
  fc.assert(fc.property(fc.integer({ min: 1, max: 2 * limits.blobBytes }), fits), { seed: 1 })
})
