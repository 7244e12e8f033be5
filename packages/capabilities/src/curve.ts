// @ts-expect-error ffjavascript has no types.
import { buildBn128 } from 'ffjavascript'

let curve: Promise<unknown> | undefined

/**
 * Call this before proving or verifying, once snarkjs is loaded. snarkjs takes its curve from a global, and
 * by itself builds one with worker threads that keep the process alive. This one has none.
 */
export async function useThreadlessCurve(): Promise<void> {
  curve ??= buildBn128(true)
  const built = await curve
  ;(globalThis as { curve_bn128?: unknown }).curve_bn128 ??= built
}
