// Plays the part of the sst command and of Pulumi's engine for one evaluation; see evaluate.js.
// It leans on the inside of SST, whose version is therefore pinned.
import { createCipheriv } from 'node:crypto'
import { once } from 'node:events'
import { symlinkSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:http'
import { createRequire } from 'node:module'
import { join } from 'node:path'
import { json } from 'node:stream/consumers'
import { pathToFileURL } from 'node:url'
import { build } from 'esbuild'
import { root } from '../../scripts/files.js'
import { imitateAws } from './imitation.js'

const { platform, work, stage, dev, outputs } = JSON.parse(process.argv[2])
const { runtime } = createRequire(join(platform, 'package.json'))('@pulumi/pulumi')
const result = { resources: [], builds: {}, passedOver: [] }

/** What the sst command does for its components. Given a bundle, it only adds the linked values, encrypted. */
const procedures = {
  'Provider.Aws.Bootstrap': () => ({ asset: 'sst-assets' }),
  'Provider.Aws.Appsync': () => ({ http: 'appsync.invalid', realtime: 'appsync.invalid' }),
  'Runtime.AddTarget'(target) {
    result.builds[target.functionID] = target
    return {}
  },
  'Runtime.Build'({ functionID, bundle: out, handler, links, encryptionKey }) {
    const cipher = createCipheriv('aes-256-gcm', Buffer.from(encryptionKey, 'base64'), Buffer.alloc(12))
    const sealed = [cipher.update(JSON.stringify(links)), cipher.final(), cipher.getAuthTag()]
    writeFileSync(join(out, 'resource.enc'), Buffer.concat(sealed))
    result.builds[functionID] = { out, handler, links }
    return { out, handler, errors: [], sourcemaps: [] }
  },
}
const command = createServer(async (request, response) => {
  const { method, params } = await json(request)
  response.setHeader('connection', 'close').end(JSON.stringify({ result: procedures[method](params[0]) }))
})
await once(command.listen(0, '127.0.0.1').unref(), 'listening')
process.env.SST_SERVER = `http://127.0.0.1:${command.address().port}`

const program = join(work, 'program.mjs')
symlinkSync(join(platform, 'node_modules'), join(work, 'node_modules'))
await build({
  stdin: {
    resolveDir: root,
    contents: `
      import * as aws from '@pulumi/aws'
      import * as sst from './.sst/platform/src/components'
      import { run } from './.sst/platform/src/auto/run.ts'
      import config from './sst.config.ts'
      Object.assign(globalThis, { aws, sst })
      Object.assign($app, await config.app($app))
      export default () => run(config.run)`,
  },
  outfile: program,
  bundle: true,
  format: 'esm',
  platform: 'node',
  mainFields: ['module', 'main'],
  inject: [join(platform, 'src/shim/run.js')],
  external: ['@pulumi/*', '@pulumiverse/*', '@aws-sdk/*', 'archiver', 'esbuild', 'glob', 'undici', 'vite'],
  define: { __dirname: 'import.meta.dirname' },
  banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
  logLevel: 'error',
})

Object.assign(globalThis, {
  $dev: dev,
  $app: { stage, providers: { aws: {} } },
  $cli: { dev, paths: { root, work, platform }, state: { version: {} } },
})
await runtime.setMocks(imitateAws(result.resources, outputs), 'postern', stage, false)

// A transformation is the one place that sees a resource's options, and those that its component hands down.
const retained = new Set()
const { default: deploy } = await import(pathToFileURL(program))
// As Pulumi's runner does, this notes an error that nothing catches and goes on. Only the program's own stops it.
for (const event of ['uncaughtException', 'unhandledRejection'])
  process.on(event, (error) => result.passedOver.push(String(error)))
const stack = runtime.runInPulumiStack(async () => {
  const exported = deploy()
  runtime.registerStackTransformation(({ type, name, opts }) => {
    if (opts.retainOnDelete) retained.add(`${type} ${name}`)
  })
  return exported
})
result.exported = await stack.catch((error) => {
  console.error(`${error}\nMade before that: ${result.resources.length}`)
  process.exit(1)
})

// Resources go on being made as outputs resolve. The last has been when nothing is left to run.
process.once('beforeExit', () => {
  for (const resource of result.resources)
    resource.retained = retained.has(`${resource.type} ${resource.name}`)
  const unwrap = (_, value) =>
    value?.[runtime.specialSigKey] === runtime.specialSecretSig ? value.value : value
  writeFileSync(join(work, 'result.json'), JSON.stringify(result, unwrap))
})
