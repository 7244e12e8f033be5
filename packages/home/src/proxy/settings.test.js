import { expect, test } from 'vitest'
import { proxySelector } from './settings.ts'

const chosen = (env, url) => proxySelector(env)(new URL(url))?.variable

test.each([
  [{ HTTPS_PROXY: 'a', HTTP_PROXY: 'b', ALL_PROXY: 'c' }, 'https://x.example', 'HTTPS_PROXY'],
  [{ HTTPS_PROXY: 'a', HTTP_PROXY: 'b', http_proxy: 'c' }, 'http://x.example', 'http_proxy'],
  [{ HTTPS_PROXY: 'a', all_proxy: 'c' }, 'http://x.example', 'all_proxy'],
  [{ https_proxy: '', HTTPS_PROXY: 'a' }, 'http://x.example', 'HTTPS_PROXY'],
  [{ HTTP_PROXY: 'a' }, 'https://x.example', 'HTTP_PROXY'],
  [{ HTTPS_PROXY: 'a' }, 'http://127.0.0.1:8787', undefined],
])('with %j, %s goes by %s', (env, url, variable) => {
  expect(chosen(env, url)).toBe(variable)
})

test.each([
  ['*', 'https://x.example', true],
  ['a.example, X.example', 'https://deep.x.example', true],
  ['.x.example', 'https://x.example', true],
  ['*.x.example', 'https://a.x.example', true],
  ['x.example', 'https://notx.example', false],
  ['x.example:443', 'https://x.example', true],
  ['x.example:8443', 'https://x.example', false],
  ['192.0.2.0/24', 'http://192.0.2.7', true],
  ['192.0.2.0/', 'http://198.51.100.7', false],
  ['2.7', 'http://192.0.2.7', false],
  ['::1', 'http://[::1]:80', true],
  ['[::1]:81', 'http://[::1]:81', true],
  ['.', 'https://x.example.', false],
])('NO_PROXY=%s exempts %s: %s', (NO_PROXY, url, exempt) => {
  expect(chosen({ ALL_PROXY: 'a', NO_PROXY }, url) === undefined).toBe(exempt)
})
