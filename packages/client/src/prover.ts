import { PosternError } from '@postern/capabilities/errors'
import { holderMessage } from '@postern/capabilities/ids'
import type { Hex } from '@postern/capabilities/scalars'
import { type MerklePath, TREE_DEPTH } from '@postern/capabilities/tree'
import { identityOf } from './identity.ts'
import { isNode, nodeFiles } from './node.ts'
import { Threads } from './prover/threads.ts'
import type { Proof, Statement } from './prover/types.ts'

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

/** Whom or what a proof speaks for, and the scope that it is spent in. */
type Claim = ({ holder: string } | { message: bigint }) & { scope: Hex }

export interface Prover {
  (identity: Uint8Array, path: MerklePath, claim: Claim): Promise<Proof>
  /** Begins a proof that may be asked for soon. It keeps no process alive. */
  ahead?(identity: Uint8Array, path: MerklePath, claim: Claim): Promise<void>
}

const statementOf = async (identity: Uint8Array, path: MerklePath, claim: Claim): Promise<Statement> => ({
  secretScalar: (await identityOf(identity)).secretScalar,
  path,
  message: 'holder' in claim ? holderMessage(claim.holder) : claim.message,
  scope: BigInt(claim.scope),
  depth: TREE_DEPTH,
})

/** Proves on this thread. In a browser snarkjs adds workers of its own; in Node those would keep the process alive. */
async function loadHere() {
  const { generate } = await import('./prover/generate.ts')
  if (isNode()) await (await import('@postern/capabilities/curve')).useThreadlessCurve()
  return generate
}

async function load(keys: ProvingKeys): Promise<Prover> {
  const [wasm, zkey, generate] = await Promise.all([
    readKey(keys.wasm, '\0asm'),
    readKey(keys.zkey, 'zkey'),
    isNode() ? undefined : loadHere(),
  ])
  const artifacts = { wasm, zkey }
  if (generate) return async (...given) => generate(await statementOf(...given), artifacts)

  // Not in the form that bundlers carry along, since a page has no use for it.
  const threads = new Threads(() => new URL('postern-prover.mjs', shipped().wasm), artifacts)
  threads.start()
  const prove: Prover = async (...given) => {
    const statement = await statementOf(...given)
    return (await threads.prove(statement)) ?? (await loadHere())(statement, artifacts)
  }
  prove.ahead = async (...given) => threads.ahead(await statementOf(...given))
  return prove
}

const loaded = new Map<string, Promise<Prover>>()

/** Loads the prover and its keys once. It is fine to call this early and not wait. */
export function loadProver(keys: ProvingKeys = shipped()): Promise<Prover> {
  const id = `${keys.wasm} ${keys.zkey}`
  const prover = loaded.get(id) ?? load(keys)
  loaded.set(id, prover)
  prover.catch(() => loaded.delete(id))
  return prover
}
