import { createHash, randomUUID } from 'node:crypto'
import { open } from 'node:fs/promises'
import { join } from 'node:path'
import { PosternError } from '@postern/capabilities/errors'
import { createKeyedMutex } from '@postern/capabilities/mutex'
import { Count, Hash, Uint } from '@postern/capabilities/scalars'
import { namesIn, readStored, writeStored } from '@postern/home/files'
import * as z from 'zod'

// The ledger is a row of numbered files that never change. A writer reads them all, decides, and creates the next,
// which fails if another process was first. So there is no lock for a killed process to leave behind.

const Hold = z.object({
  id: z.string(),
  resource: Hash,
  round: Count.optional(),
  price: Uint,
  validBefore: Count,
  nonce: Hash.optional(),
})
/** Money set aside for one signed authorization. A hold that was paid stays for good. A pass's has a `round`. */
export type Hold = z.infer<typeof Hold>

const Line = z.union([
  Hold.extend({ pass: Hash.optional() }).transform(
    ({ pass, ...hold }): Hold => ({ ...hold, resource: pass ?? hold.resource }),
  ),
  z.object({ id: z.string(), release: z.array(z.string()) }),
])
type Line = z.infer<typeof Line>

/** What is paid for once at most: a record, or one purchase of a pass, counted from 0. */
export type Goods = Pick<Hold, 'resource' | 'round'>

export const idOf = ({ resource, round }: Goods): string => `${resource}/${round}`

/** The first release knows no rounds, and counts a `resource` once. So on the disk each round has one of its own. */
function asStored(line: Line): object {
  if ('release' in line || line.round === undefined) return line
  return {
    ...line,
    pass: line.resource,
    resource: `0x${createHash('sha256').update(idOf(line)).digest('hex')}`,
  }
}

/** The hold that counts for each of the goods, which is its highest. */
export function highestOf(holds: Hold[]): Hold[] {
  const highest = new Map<string, Hold>()
  for (const hold of holds) {
    if (BigInt(hold.price) > BigInt(highest.get(idOf(hold))?.price ?? 0)) highest.set(idOf(hold), hold)
  }
  return [...highest.values()]
}

export const totalOf = (holds: Hold[]): bigint =>
  highestOf(holds).reduce((sum, { price }) => sum + BigInt(price), 0n)

/** What agents have spent, and may yet turn out to have spent. Any number of processes can share its folder. */
export class Ledger {
  readonly #folder: string
  readonly #withLock = createKeyedMutex()
  #holds = new Map<string, Hold>()
  #length = 0
  #lastId: string | undefined

  constructor(folder: string) {
    this.#folder = folder
  }

  holds(): Promise<Hold[]> {
    return this.#withLock('', () => this.#read())
  }

  /** Sets money aside, unless that would take the total past `budget`. */
  async reserve(terms: Omit<Hold, 'id'>, budget: bigint): Promise<Hold | undefined> {
    const hold = { id: randomUUID(), ...terms }
    return (await this.#append(hold, (holds) => totalOf([...holds, hold]) <= budget)) ? hold : undefined
  }

  async release(holds: Hold[]): Promise<void> {
    if (holds.length > 0)
      await this.#append({ id: randomUUID(), release: holds.map(({ id }) => id) }, () => true)
  }

  #append(line: Line, allowed: (holds: Hold[]) => boolean): Promise<boolean> {
    return this.#withLock('', async () => {
      do {
        if (!allowed(await this.#read())) return false
      } while (!(await writeStored(this.#file(this.#length + 1), asStored(line), { keep: true })))
      await this.#flush()
      return true
    })
  }

  async #read(): Promise<Hold[]> {
    // Its owner may have deleted the folder, to count from zero.
    if (this.#length > 0 && (await this.#line(this.#length))?.id !== this.#lastId) this.#forget()
    const expected = this.#length === 0 ? await this.#countFiles() : 0
    for (let line = await this.#line(this.#length + 1); line; line = await this.#line(this.#length + 1)) {
      if ('release' in line) for (const id of line.release) this.#holds.delete(id)
      else this.#holds.set(line.id, line)
      this.#lastId = line.id
      this.#length++
    }
    if (this.#length >= expected) return [...this.#holds.values()]
    const missing = this.#file(this.#length + 1)
    this.#forget()
    throw new PosternError(
      'InvalidConfiguration',
      `${missing} is missing, so what was spent is unknown. Restore it, or delete its folder to count from zero.`,
    )
  }

  #forget(): void {
    this.#holds.clear()
    this.#length = 0
  }

  async #countFiles(): Promise<number> {
    const names = await namesIn(this.#folder)
    return names.filter((name) => /^\d{8}\.json$/.test(name)).length
  }

  /** Makes the new file's name outlast a power cut. Windows cannot do that for a folder. */
  async #flush(): Promise<void> {
    const folder = await open(this.#folder).catch(() => undefined)
    await folder?.sync().catch(() => {})
    await folder?.close()
  }

  #line(number: number): Promise<Line | undefined> {
    return readStored(this.#file(number), Line)
  }

  #file(number: number): string {
    return join(this.#folder, `${String(number).padStart(8, '0')}.json`)
  }
}
