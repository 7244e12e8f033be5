import { execFileSync } from 'node:child_process'
import { unwrapKey } from '@postern/capabilities/sealing'
import { generateX25519Identity, identityToRecipient } from 'age-encryption'
import { expect, onTestFinished, test } from 'vitest'
import { scratch } from '../support/cli.js'
import { person } from '../support/sdk.js'
import { startStack } from '../support/stack.js'

test('a sealed field is stored as ciphertext that the age program opens, given its key', async () => {
  const [stack, files] = [await startStack(), scratch()]
  onTestFinished(() => stack.stop().then(files.remove))
  const [schema, stems] = ['stems.v1', Buffer.from('a secret stem. '.repeat(10_000))]
  const { schemas, publish, invoke } = await person(stack)
  await schemas.register(schema, { stems: { '@type': 'encrypted' } })
  await publish.upload({ schema, price: 100n, records: [{ name: 'a', fields: { stems } }] })

  const place = { resource: (await publish.entry({ schema, name: 'a' })).resource, field: 'stems' }
  const oneTime = await generateX25519Identity()
  const { url, key } = await invoke('content/fetch', {
    ...place,
    recipient: await identityToRecipient(oneTime),
  })
  const input = Buffer.from(await (await fetch(url)).arrayBuffer())
  expect(input.includes('secret')).toBe(false)
  const keyFile = files.write('key', await unwrapKey(key, place, [oneTime]))
  expect(stems.equals(execFileSync('age', ['--decrypt', '-i', keyFile], { input }))).toBe(true)
})
