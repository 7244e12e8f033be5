import { execFile } from 'node:child_process'
import { mkdtemp, readFile, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { onTestFinished } from 'vitest'
import { sstPlatform } from '../../scripts/tools.js'

const ENGINE = fileURLToPath(new URL('engine.js', import.meta.url))

/**
 * Evaluates sst.config.ts as `sst deploy` would, with no AWS. `env` is the operator's environment, and `outputs`
 * holds what AWS would decide, by a resource's name. What is built stays until `discard` is called.
 */
export async function evaluate({ stage = 'test', dev = false, env = {}, secrets = {}, outputs = {} }) {
  const work = await mkdtemp(join(tmpdir(), 'postern-sst-'))
  const discard = () => rm(work, { recursive: true, force: true })
  const input = JSON.stringify({ platform: sstPlatform(), work, stage, dev, outputs })
  const linked = Object.entries(secrets).map(([name, value]) => [`SST_SECRET_${name}`, value])
  try {
    await promisify(execFile)(process.execPath, [ENGINE, input], {
      env: {
        PATH: process.env.PATH,
        AWS_EC2_METADATA_DISABLED: 'true',
        ...env,
        ...Object.fromEntries(linked),
      },
    })
  } catch (error) {
    await discard()
    throw new Error(error.stderr)
  }
  const { resources, builds, exported, passedOver } = JSON.parse(
    await readFile(join(work, 'result.json'), 'utf8'),
  )
  if (passedOver.length > 0) {
    await discard()
    throw new Error('The deployment went on past an error.', { cause: passedOver })
  }

  /** The resources of a type such as `s3/bucket`. */
  const all = (type) => resources.filter((resource) => resource.type.startsWith(`aws:${type}:`))
  const named = (name) => resources.find((resource) => resource.name === name)

  /** What is deployed for the function `Api`, `Content` or `Job`. */
  function lambda(title) {
    const { inputs } = named(`${title}Function`)
    const role = all('iam/role').find(({ arn }) => arn === inputs.role).inputs
    const { links, out } = builds[title]
    return {
      ...inputs,
      variables: inputs.environment.variables,
      secrets: Object.fromEntries(Object.entries(links).map(([name, { value }]) => [name, value])),
      statements: role.inlinePolicies.flatMap(({ policy }) => JSON.parse(policy).statements),
      managedPolicies: role.managedPolicyArns,
      source: builds[title].handler,
      folder: out,
    }
  }
  return { resources, exported, all, named, lambda, discard }
}

/** As `evaluate`, for the length of one test. */
export async function evaluateInTest(options) {
  const deployment = await evaluate(options)
  onTestFinished(deployment.discard)
  return deployment
}
