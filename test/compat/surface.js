import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { cast, withMcp } from './story.js'

/** The path of every value in an object of objects. */
const pathsIn = (value, path) =>
  value?.constructor === Object
    ? Object.entries(value).flatMap(([key, inner]) => pathsIn(inner, `${path}.${key}`))
    : [path]

/** Lines for the properties of a JSON schema. What a caller must give has a line more. */
const inputsOf = (what, { properties = {}, required = [] }) => [
  what,
  ...Object.keys(properties).map((name) => `${what} takes ${name}`),
  ...required.map((name) => `${what} requires ${name}`),
]

const outputsOf = (what, schema) =>
  Object.keys(schema?.properties ?? {}).map((name) => `${what} gives ${name}`)

function* commandsOf(command, parent) {
  const path = [parent, command.name()].filter(Boolean).join(' ')
  yield path
  for (const alias of command.aliases()) yield `${parent} ${alias}`
  for (const [i, { required }] of command.registeredArguments.entries()) {
    yield `${path} takes argument ${i + 1}`
    if (required) yield `${path} requires argument ${i + 1}`
  }
  for (const { short, long, mandatory } of command.options) {
    for (const flag of [short, long].filter(Boolean)) yield `${path} takes ${flag}`
    if (mandatory) yield `${path} requires ${long}`
  }
  for (const child of command.commands) yield* commandsOf(child, path)
}

async function exportsOf(checkout, load) {
  const { libraries } = await load('scripts/entries.js')
  const lines = []
  for (const [entry, source] of Object.entries(libraries)) {
    const lists = readFileSync(join(checkout, source), 'utf8').matchAll(/^export (?:type )?\{([^}]*)\}/gm)
    const listed = [...lists].flatMap(([, names]) => names.match(/\w+(?=\s*(?:,|$))/g))
    const names = new Set([...listed, ...Object.keys(await load(source))])
    lines.push(...Array.from(names, (name) => `${entry} exports ${name}`))
  }
  return lines
}

/**
 * All that a program can name in the product that is in `checkout`, a line each. `load` imports one of its files,
 * and the rest is as the story left it.
 */
export async function surfaceOf({ checkout, load, run, folder, stack }) {
  const { capabilities } = await load('packages/capabilities/src/index.ts')
  const { errorNames } = await load('packages/capabilities/src/errors.ts')
  const { settings } = await load('packages/functions/src/settings.ts')
  const { createProgram } = await load('packages/cli/src/grammar/program.ts')
  const client = await (await load('packages/client/src/index.ts')).connect({ service: stack.url })
  const { paths } = await (await fetch(`${stack.url}/openapi.json`)).json()
  const { buyer } = cast({ run, folder, service: stack.url })
  const { tools } = await withMcp(run, buyer.env, [], (mcp) => mcp.listTools())
  const schemaOf = (shape, io) => shape.toJSONSchema({ io, unrepresentable: 'any' })

  return [
    ...(await exportsOf(checkout, load)),
    ...pathsIn(client, 'client'),
    ...Object.entries(capabilities).flatMap(([can, { nb, ok }]) => [
      ...inputsOf(can, schemaOf(nb, 'input')),
      ...outputsOf(can, schemaOf(ok, 'output')),
    ]),
    ...Object.entries(paths).flatMap(([path, { get }]) => [
      `GET ${path}`,
      ...(get.parameters ?? []).map(({ name }) => `GET ${path} takes ${name}`),
      ...outputsOf(`GET ${path}`, get.responses[200]?.content?.['application/json']?.schema),
    ]),
    ...commandsOf(createProgram(() => () => {}, process)),
    ...tools.flatMap(({ name, inputSchema, outputSchema }) => [
      ...inputsOf(`tool ${name}`, inputSchema),
      ...outputsOf(`tool ${name}`, outputSchema),
    ]),
    ...Object.keys(errorNames).map((name) => `error ${name}`),
    ...Object.keys(settings).map((name) => `setting ${name}`),
  ].sort()
}
