import { fileURLToPath } from 'node:url'
import { build } from 'esbuild'
import { expect, test } from 'vitest'
import * as sdk from './index.ts'

test('the exports are the ones that were released', () => {
  expect(Object.keys(sdk).sort()).toMatchInlineSnapshot(`
    [
      "PosternError",
      "archiveDelegation",
      "connect",
      "createKey",
      "createSeed",
      "describeDelegation",
      "formatAmount",
      "formatDelegation",
      "fromFile",
      "isPosternError",
      "parseAmount",
      "readDelegation",
      "walletOf",
    ]
  `)
})

test("importing the SDK loads nothing heavy, and it never imports Node's modules or the service", async () => {
  const { metafile } = await build({
    entryPoints: [fileURLToPath(new URL('index.ts', import.meta.url))],
    bundle: true,
    write: false,
    metafile: true,
    format: 'esm',
    plugins: [
      {
        name: 'only-our-own',
        setup: (it) =>
          it.onResolve({ filter: /^[^./]/ }, ({ path, kind }) =>
            path.startsWith('@postern/') || kind === 'entry-point' ? undefined : { external: true },
          ),
      },
    ],
  })
  const { entryPoint } = Object.values(metafile.outputs)[0]
  const eager = new Set([entryPoint])
  for (const file of eager) {
    for (const { path, kind } of metafile.inputs[file]?.imports ?? [])
      if (kind === 'import-statement') eager.add(path)
  }
  const all = Object.values(metafile.inputs).flatMap(({ imports }) => imports.map(({ path }) => path))
  const heavy = (path) =>
    /^(viem|@semaphore-protocol|age-encryption|ffjavascript|poseidon-lite|file-type|mime)/.test(path)
  expect(eager).toContain('@ucanto/core')
  expect(all.filter(heavy)).toContain('@semaphore-protocol/proof')
  expect([...eager].filter(heavy)).toEqual([])
  expect(all.filter((path) => /^node:|packages\/service/.test(path))).toEqual([])
})
