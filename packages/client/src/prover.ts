import { PosternError } from '@postern/capabilities/errors'
import { holderMessage } from '@postern/capabilities/ids'
import type { Hex } from '@postern/capabilities/scalars'
import { type MerklePath, TREE_DEPTH } from '@postern/capabilities/tree'
import { isNode, nodeFiles } from './node.ts'

/** Where `semaphore-20.wasm` and `semaphore-20.zkey` are: URLs, or in Node also paths. */
export interface ProvingKeys {
  wasm: string | URL
  zkey: string | URL
}

// Bundlers recognise this very form, and carry the files along. The paths hold from src and from dist/lib.
const shipped = (): ProvingKeys => ({
  wasm: new URL('../keys/semaphore-20.wasm', import.meta.url),
  zkey: new URL('../keys/semaphore-20.zkey', import.meta.url),
})

async function readKey(place: string | URL, magic: string): Promise<Uint8Array> {
  let cause: unknown
  try {
    const bytes =
      isNode() && !/^https?:/.test(String(place))
        ? await nodeFiles().promises.readFile(place)
        : new Uint8Array(await (await fetch(place)).arrayBuffer())
    // A web server may answer a path that it does not have with its home page.
    if (new TextDecoder().decode(bytes.subarray(0, 4)) === magic) return bytes
  } catch (error) {
    cause = error
  }
  const message = `The proving key at ${String(place).slice(0, 300)} cannot be read. Say where it is with the provingKeys option.`
  throw new PosternError('InvalidConfiguration', message, {}, { cause })
}

async function load(keys: ProvingKeys) {
  const [{ generateProof }, { Identity }, wasm, zkey] = await Promise.all([
    import('@semaphore-protocol/proof'),
    import('@semaphore-protocol/identity'),
    readKey(keys.wasm, '\0asm'),
    readKey(keys.zkey, 'zkey'),
  ])
  // In a browser the prover's workers keep the page responsive. In Node they would keep the process alive.
  if (isNode()) await (await import('@postern/capabilities/curve')).useThreadlessCurve()
  // snarkjs takes bytes where Semaphore's types speak of paths.
  const artifacts = { wasm, zkey } as never
  return (
    identity: Uint8Array,
    path: MerklePath,
    claim: ({ holder: string } | { message: bigint }) & { scope: Hex },
  ) =>
    generateProof(
      new Identity(identity),
      path,
      'holder' in claim ? holderMessage(claim.holder) : claim.message,
      BigInt(claim.scope),
      TREE_DEPTH,
      artifacts,
    )
}

const loaded = new Map<string, ReturnType<typeof load>>()

/** Loads the prover and its keys once. It is fine to call this early and not wait. */
export function loadProver(keys: ProvingKeys = shipped()): ReturnType<typeof load> {
  const id = `${keys.wasm} ${keys.zkey}`
  const prover = loaded.get(id) ?? load(keys)
  loaded.set(id, prover)
  prover.catch(() => loaded.delete(id))
  return prover
}
