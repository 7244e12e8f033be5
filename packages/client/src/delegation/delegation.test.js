import { CAR, delegate } from '@ucanto/core'
import * as ed25519 from '@ucanto/principal/ed25519'
import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { chooseProofs } from './choose.ts'
import { archiveDelegation, formatDelegation, readDelegation } from './codec.ts'
import { createDelegation } from './create.ts'
import { describeDelegation } from './describe.ts'
import { actingFor } from './subjects.ts'

const [owner, agent, helper, other] = await Promise.all(
  [1, 2, 3, 4].map((n) => ed25519.derive(new Uint8Array(32).fill(n))),
)
const give = (signer, to, options, proofs = []) =>
  createDelegation({ signer, proofs }, { to: to.did(), can: ['publish/upload'], ...options })
const root = await give(owner, agent, { limits: { schema: 'music.v1' } })
const leaf = await give(agent, helper, { limits: { prefix: '2027/' } }, [root])
const archive = Buffer.from(await archiveDelegation(leaf))

describe('creating', () => {
  test('every limit reaches the token and its description', async () => {
    const limits = {
      schema: 'music.v1',
      prefix: '2027/',
      minPrice: '0.10usdc',
      maxPrice: 5_000_000n,
      fields: ['audio'],
      stores: ['r2://albums'],
      uses: 500,
    }
    const made = await give(owner, agent, { limits, expires: new Date('2099-01-02T03:04Z') })
    const nb = { limits: { ...limits, minPrice: '100000', maxPrice: '5000000' } }
    expect(made.capabilities).toEqual(
      ['publish/upload', 'publish/blob/*'].map((can) => ({ can, with: owner.did(), nb })),
    )
    expect(describeDelegation(made).text.replace(/did:key:\w+/g, 'DID')).toMatchInlineSnapshot(
      `"DID may publish records and upload content for DID, under music.v1, with names that start with "2027/", at 0.10 USDC or more, at 5.00 USDC or less, in the fields "audio", from the stores "r2://albums", 500 times. It expires on 2099-01-02 03:04 UTC."`,
    )
  })

  test('it lasts a week by default, and no longer than what it rests on', async () => {
    expect((root.expiration - Date.now() / 1000) / 86_400).toBeCloseTo(7, 1)
    const endless = await give(agent, helper, { expires: null }, [root])
    expect(describeDelegation(endless)).toMatchObject({ expires: root.expiration, subjects: [owner.did()] })
  })

  test.each([
    [{ limits: { maxprice: '1' } }, /"maxprice" is not known/],
    [{ uses: 3 }, /no option "uses"/],
    [{ limits: { minPrice: '0.5' } }, /ambiguous/],
    [{ limits: { minPrice: 5n, maxPrice: 4n } }, /above maxPrice/],
    [{ pins: { prize: '1' } }, /no argument "prize"/],
    [{ can: ['publish/uplaod'] }, /is no ability/],
    [{ can: ['account/configure'], limits: { uses: 1 } }, /never grants/],
    [{ expires: new Date(0) }, /in the future/],
    [{ to: 'did:key:short' }, /not a DID/],
    [{ with: other.did() }, /holds no unexpired delegation/],
  ])('what would grant nothing or too much is refused (%#)', async (options, cause) => {
    await expect(give(owner, agent, options)).rejects.toThrow(cause)
  })

  test("an issuer's text cannot steer a terminal", async () => {
    const capabilities = [
      { can: 'a/\x1b[2J', with: 'did:x:\n', nb: { limits: { prefix: '\u202e' }, '\x07': '\r' } },
    ]
    const { text } = describeDelegation(await delegate({ issuer: owner, audience: agent, capabilities }))
    expect(text).not.toMatch(/[\p{Cc}\u202e]/u)
  })
})

describe('reading', () => {
  test('every form gives the same delegation, with its proofs', async () => {
    const text = await formatDelegation(leaf)
    const rootless = CAR.encode({
      roots: [],
      blocks: new Map([...leaf.export()].map((block) => [`${block.cid}`, block])),
    })
    const forms = [
      archive,
      text,
      Buffer.from(`${text}\r\n`),
      Buffer.from(`\ufeff${text}\r\n`, 'utf16le'),
      archive.toString('base64').replace(/.{76}/g, '$&\n'),
      `u${archive.toString('base64url')}`,
      rootless,
      Buffer.from(rootless).toString('base64'),
    ]
    for (const form of forms) {
      const read = await readDelegation(form)
      expect([`${read.cid}`, `${read.proofs[0].cid}`]).toEqual([`${leaf.cid}`, `${root.cid}`])
    }
  })

  test('a changed block or a false signature is refused', async () => {
    const changed = Buffer.from(archive)
    changed.write('films', changed.indexOf('music'))
    await expect(readDelegation(changed)).rejects.toThrow(/does not match its CID/)
    const capabilities = [{ can: '*', with: owner.did() }]
    const forged = await delegate({ issuer: other.withDID(owner.did()), audience: agent, capabilities })
    await expect(readDelegation(await archiveDelegation(forged))).rejects.toThrow(/not signed by its issuer/)
  })

  test('any damage gets a named refusal, or changes nothing', async () => {
    const at = fc.nat(archive.length - 1)
    const damaged = fc.oneof(
      fc.string(),
      fc.uint8Array(),
      fc.tuple(at, fc.nat(255)).map(([index, byte]) => Uint8Array.from(archive).with(index, byte)),
      at.map((end) => archive.subarray(0, end)),
    )
    const property = fc.asyncProperty(damaged, async (input) => {
      const outcome = await readDelegation(input).then(
        ({ cid }) => `${cid}`,
        ({ name }) => name,
      )
      expect(['InvalidDelegation', `${leaf.cid}`]).toContain(outcome)
    })
    await fc.assert(property, { seed: 1, numRuns: 200 })
  })
})

describe('using', () => {
  const removal = (schema) => ({
    call: { can: 'publish/remove', nb: { schema, names: ['a'] } },
    with: owner.did(),
    scope: { schema, names: ['a', 'a'] },
  })

  test("only the proofs that could serve go along, and never another publisher's", async () => {
    const remove = (signer, schema) => give(signer, agent, { can: ['publish/remove'], limits: { schema } })
    const [music, films, foreign] = [
      await remove(owner, 'music.v1'),
      await remove(owner, 'films.v1'),
      await remove(other, 'music.v1'),
    ]
    const held = [root, music, films, foreign]
    expect(chooseProofs(held, agent.did(), removal('music.v1'))).toEqual([music])
    expect(new Set(chooseProofs(held, agent.did(), removal('books.v1')))).toEqual(new Set([music, films]))
    expect(() => actingFor({ signer: agent, proofs: held })).toThrow(/2 publishers/)
  })
})
