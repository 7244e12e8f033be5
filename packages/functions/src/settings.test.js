import { expect, test } from 'vitest'
import { apiFunction } from './api.ts'
import { contentFunction } from './content.ts'
import { requestOf } from './event.ts'
import { jobFunction } from './job.ts'
import { apiOptions } from './options.ts'
import { settings, settingsOf } from './settings.ts'

const functions = { api: apiFunction, content: contentFunction, job: jobFunction }

const least = {
  POSTERN_TABLE: 'table',
  POSTERN_BLOCKS_BUCKET: 'blocks',
  POSTERN_CONTENT_BUCKET: 'content',
  POSTERN_CONTENT_URL: 'https://content.invalid/',
  POSTERN_SERVICE_KEY: `MgC${'Y'.repeat(43)}O0B${'Y'.repeat(43)}=`,
  POSTERN_RELAYER_KEY: `0x${'1'.repeat(64)}`,
  POSTERN_RPC_URLS: 'https://one.invalid/key, https://two.invalid',
  POSTERN_CHAIN: 'base',
}

function refusalOf(start) {
  try {
    start()
  } catch (error) {
    return error
  }
}

test('a preset fills the chain in, a setting beside it wins, and the service is closed', () => {
  expect(apiOptions({ ...least, POSTERN_CONFIRMATIONS: '7', POSTERN_STORES: ' ' })).toMatchObject({
    chain: {
      id: 8453,
      token: { name: 'USD Coin', version: '2' },
      confirmations: 7,
      rpcUrls: ['https://one.invalid/key', 'https://two.invalid'],
    },
    contentUrl: 'https://content.invalid',
    stores: [],
    open: false,
  })
})

test.each(Object.keys(functions))(
  'the %s function reads just the settings that are listed for it',
  (name) => {
    const asked = new Set()
    functions[name](new Proxy(least, { get: (values, key) => asked.add(key) && values[key] }))
    expect([...asked].sort()).toEqual(settingsOf(name).sort())
  },
)

test.each(Object.keys(least))('without %s, its functions fail at start and name it', (setting) => {
  for (const name of settings[setting].by) {
    const { name: error, message } = refusalOf(() => functions[name]({ ...least, [setting]: '' }))
    expect([error, message]).toEqual([
      'InvalidConfiguration',
      expect.stringContaining(`${setting} is not set`),
    ])
  }
})

test.each([
  ['POSTERN_SERVICE_KEY', 'MgCshort-secret'],
  ['POSTERN_SERVICE_KEY', `MgC${'Y'.repeat(89)}=`],
  ['POSTERN_RELAYER_KEY', `0x${'0'.repeat(64)}`],
  ['POSTERN_RELAYER_KEY', `0x${'f'.repeat(64)}`],
  ['POSTERN_RELAYER_KEY', 'twelve secret words'],
  ['POSTERN_RPC_URLS', 'wss://rpc.invalid/secret'],
  ['POSTERN_SEALING_KEYS', 'age1recipient'],
  ['POSTERN_STORES', '[{"secretAccessKey": secret}]'],
  ['POSTERN_DID', 'did:key:z6MkhaXgBZDvotDkL5257faiztiGiC2QtKLGpbnnEGta2doK'],
  ['POSTERN_CHAIN', 'mainnet'],
  ['POSTERN_CONFIRMATIONS', '-3'],
  ['POSTERN_MIN_SPONSORED_PRICE', '0.25'],
  ['POSTERN_DAILY_GAS_BUDGET', '1e18'],
  ['POSTERN_OPEN', 'perhaps'],
  ['POSTERN_SIGN_IN_ORIGINS', 'https://app.test/page'],
  ['POSTERN_SIGN_IN_ORIGINS', 'https://*.app.test'],
])('%s=%s is refused by name, and its value is not repeated', (setting, value) => {
  const error = refusalOf(() => apiFunction({ ...least, [setting]: value }))
  expect(error.message).toContain(`${setting} is wrong`)
  expect(error.message).not.toContain(value)
  expect(error.cause).toBeUndefined()
})

test('a wrong store is pointed out by its place in the list', () => {
  const store = { uri: 's3://audio', publishers: [], accessKeyId: 'id', secretAccessKey: 'secret' }
  const start = (...stores) => contentFunction({ ...least, POSTERN_STORES: JSON.stringify(stores) })
  expect(() => start(store, { ...store, uri: 'https://audio' })).toThrow('is wrong in entry 2, at uri.')
  expect(() => start({ ...store, uri: 'r2://audio', endpoint: undefined })).toThrow(
    'is wrong in entry 1, at endpoint.',
  )
  expect(() => start({ ...store, presing: true })).toThrow('is wrong in entry 1, at presing.')
})

test('a custom chain must set what a preset would', () => {
  expect(() => jobFunction({ ...least, POSTERN_CHAIN: 'custom' })).toThrow('POSTERN_CHAIN_ID is not set')
})

test("X-Forwarded-Host is believed only when it names the service's own domain", () => {
  const hostOf = (forwarded, domain) => {
    const headers = { host: 'function.invalid', 'x-forwarded-host': forwarded }
    return requestOf({ headers, requestContext: { http: {} } }, domain).headers.host
  }
  expect(hostOf('data.example', 'data.example')).toBe('data.example')
  expect(hostOf('lookalike.example', 'data.example')).toBe('function.invalid')
  expect(hostOf(undefined, undefined)).toBe('function.invalid')
})
