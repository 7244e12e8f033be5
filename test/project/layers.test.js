// Holds the shape that docs/architecture.md draws. Imports of types and `import()` count like any other.
import { posix } from 'node:path'
import { expect, test } from 'vitest'
import { contentOf, filesIn } from '../../scripts/files.js'

const SDK = ['capabilities', 'records', 'client']
/** What each package may import, besides itself. */
const PACKAGES = {
  capabilities: [],
  records: ['capabilities'],
  client: ['capabilities', 'records'],
  home: SDK,
  mcp: [...SDK, 'home'],
  web: SDK,
  cli: [...SDK, 'home', 'mcp', 'contracts', 'local', 'functions', 'service'],
  contracts: [],
  service: ['capabilities', 'contracts'],
  functions: ['capabilities', 'service'],
  local: [...SDK, 'home', 'contracts', 'service', 'functions'],
}

/** The service's entries, from the top down. Each may import from its own layer and those below. */
const LAYERS = [
  ['index.ts'],
  ['http', 'job'],
  ['abilities'],
  ['authority', 'access', 'catalog', 'content', 'payment', 'rate', 'registry', 'context.ts', 'options.ts'],
  ['adapters'],
  ['base'],
]
/** Settings are plain data, and an adapter may name their types. */
const SETTINGS = 'packages/service/src/options.ts'

function importsOf(file) {
  const text = String(contentOf(file))
  const names = [...text.matchAll(/(?:\bfrom |^import |\bimport\()'((?:\.|@postern\/)[^']+)'/gm)]
  return names
    .filter(([, name]) => !name.endsWith('.json'))
    .map(([, name]) => {
      if (name.startsWith('.')) return posix.join(posix.dirname(file), name)
      const [, folder, ...path] = name.split('/')
      return `packages/${folder}/src/${path.join('/') || 'index'}.ts`
    })
}

const sources = Object.keys(PACKAGES)
  .flatMap((name) => filesIn(`packages/${name}/src`))
  .filter((file) => /\.tsx?$/.test(file))
const graph = new Map(sources.map((file) => [file, importsOf(file)]))
const edges = [...graph].flatMap(([from, targets]) => targets.map((to) => ({ from, to })))

const packageOf = (file) => file.split('/')[1]
const layerOf = (file) => LAYERS.findIndex((entries) => entries.includes(file.split('/')[3]))
const inService = (file) => packageOf(file) === 'service'

test('every package, and every file of the service, has its place', () => {
  const manifests = filesIn('packages').filter((file) => /^packages\/[^/]+\/package\.json$/.test(file))
  expect(Object.keys(PACKAGES)).toEqual(expect.arrayContaining(manifests.map(packageOf)))
  expect(sources.filter((file) => inService(file) && layerOf(file) < 0)).toEqual([])
  expect(edges.length).toBeGreaterThan(sources.length)
})

test('a package imports only those below it', () => {
  const allowed = (from, to) => from === to || PACKAGES[from].includes(to)
  expect(edges.filter(({ from, to }) => !allowed(packageOf(from), packageOf(to)))).toEqual([])
})

test("the service's layers import only downwards", () => {
  const inner = edges.filter(({ from, to }) => inService(from) && inService(to) && to !== SETTINGS)
  expect(inner.filter(({ from, to }) => layerOf(to) < layerOf(from))).toEqual([])
})

test('abilities/ holds a handler for each ability, at its path, and nothing else', async () => {
  const { capabilities } = await import('@postern/capabilities/abilities')
  const folder = 'packages/service/src/abilities/'
  const files = sources.filter((file) => file.startsWith(folder))
  const names = files.map((file) => file.slice(folder.length, -'.ts'.length))
  expect(names.sort()).toEqual(['handler', 'index', ...Object.keys(capabilities)].sort())
})

test('no files import each other in a circle', () => {
  const circles = []
  const done = new Set()
  function visit(file, path) {
    if (path.includes(file)) circles.push([...path.slice(path.indexOf(file)), file].join(' > '))
    else if (!done.has(file)) {
      for (const next of graph.get(file) ?? []) visit(next, [...path, file])
      done.add(file)
    }
  }
  for (const file of sources) visit(file, [])
  expect(circles).toEqual([])
})
