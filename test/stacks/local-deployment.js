import { connect, createSeed } from '@postern/client'
import { settings } from '@postern/functions/settings'
import { openFront } from '@postern/local/front'
import { ownStore, startStack } from '../support/stack.js'
import { evaluate } from './evaluate.js'

/**
 * The stacks, evaluated as if AWS had answered with the local servers: their table, their buckets, and `front`
 * as both Function URLs. The operator's settings and secrets name the local chain. Nothing is behind `front` yet.
 */
export async function deployLocally(env = {}) {
  const stack = await startStack({ registry: true })
  const front = await openFront()
  const publisherSeed = createSeed()
  const { did } = await connect({ service: stack.url, seed: publisherSeed })
  const { POSTERN_OPEN: _, ...given } = { ...stack.settings, ...ownStore(stack.settings, [did]) }
  const from = (source) =>
    Object.fromEntries(Object.entries(given).filter(([name]) => settings[name]?.from === source))
  const stopServers = () => Promise.all([front.stop(), stack.stop()])
  const deployment = await evaluate({
    env: { ...from('operator'), ...env },
    secrets: from('secret'),
    outputs: {
      TableTable: { name: stack.table },
      BlocksBucket: { bucket: stack.buckets.blocks },
      BlobsBucket: { bucket: stack.buckets.content },
      ContentUrl: { functionUrl: `${front.url}/` },
    },
  }).catch((error) => stopServers().then(() => Promise.reject(error)))
  const { AWS_REGION, AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY } = stack.settings
  return {
    stack,
    front,
    publisherSeed,
    lambda: deployment.lambda,
    /** What Lambda itself puts in every function's environment. */
    role: { AWS_REGION, AWS_ACCESS_KEY_ID, AWS_SECRET_ACCESS_KEY },
    stop: () => Promise.all([stopServers(), deployment.discard()]),
  }
}
