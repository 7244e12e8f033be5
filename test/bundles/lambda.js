import { spawn } from 'node:child_process'
import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'
import { listen } from '@postern/local/loopback'
import { node24, runtimeClient } from '../../scripts/tools.js'

const END_OF_HEAD = Buffer.alloc(8)

/** Passes a streamed answer on: a JSON head, eight zero bytes, and the body. An error comes in a trailer. */
async function relay(answer, open) {
  const chunks = answer[Symbol.asyncIterator]()
  let start = Buffer.alloc(0)
  while (!start.includes(END_OF_HEAD)) start = Buffer.concat([start, (await chunks.next()).value])
  const split = start.indexOf(END_OF_HEAD)
  await pipeline(
    async function* () {
      yield start.subarray(split + END_OF_HEAD.length)
      yield* chunks
      if (answer.trailers['lambda-runtime-function-error-type']) throw new Error('The function failed.')
    },
    open(JSON.parse(start.subarray(0, split))),
  )
}

/**
 * One instance of a function: the code in `folder`, on Node 24 under AWS's runtime client, which is served
 * Lambda's Runtime API on loopback. It sees `variables` and nothing of this process's environment.
 */
export async function startLambda({ folder, handler = 'index.handler', name = 'function', variables }) {
  const waiting = []
  let idle
  let running
  const dispatch = () => {
    if (!idle || waiting.length === 0) return
    running = waiting.shift()
    const headers = {
      'content-type': 'application/json',
      'lambda-runtime-aws-request-id': crypto.randomUUID(),
      'lambda-runtime-deadline-ms': Date.now() + 60_000,
      'lambda-runtime-invoked-function-arn': `arn:aws:lambda:us-east-1:111122223333:function:${name}`,
    }
    idle.writeHead(200, headers).end(JSON.stringify(running.event))
    idle = undefined
  }

  const server = createServer(async (request, response) => {
    if (request.url.endsWith('/invocation/next')) {
      idle = response
      return dispatch()
    }
    const { resolve, reject, open } = running ?? waiting[0] ?? {}
    const failed = async () => Promise.reject(new Error((await json(request)).errorMessage))
    const read = request.url.endsWith('/error') ? failed() : open ? relay(request, open) : json(request)
    await read.then(resolve, reject ?? (() => {}))
    response.writeHead(202).end()
  })
  const runtimeApi = await listen(server)

  const child = spawn(node24(), [runtimeClient()], {
    cwd: folder,
    env: {
      ...variables,
      _HANDLER: handler,
      LAMBDA_TASK_ROOT: folder,
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_EXECUTION_ENV: 'AWS_Lambda_nodejs24.x',
      AWS_LAMBDA_RUNTIME_API: new URL(runtimeApi.url).host,
      AWS_LAMBDA_FUNCTION_NAME: name,
      AWS_LAMBDA_FUNCTION_VERSION: '$LATEST',
      AWS_LAMBDA_FUNCTION_MEMORY_SIZE: '1769',
      AWS_LAMBDA_LOG_GROUP_NAME: `/aws/lambda/${name}`,
      AWS_LAMBDA_LOG_STREAM_NAME: 'stream',
    },
  })
  let output = ''
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text))
  const closed = once(child, 'close')

  return {
    /** With `open`, the answer is streamed into what that gives for its status and headers. */
    invoke: (event, open) =>
      new Promise((resolve, reject) => {
        waiting.push({ event, open, resolve, reject })
        closed.then(() => reject(new Error(`The runtime exited:\n${output}`)))
        dispatch()
      }),
    /** The lines that would be in its log group. */
    lines: () => output.split('\n').filter(Boolean),
    async stop() {
      child.kill('SIGKILL')
      await closed
      await runtimeApi.stop()
    },
  }
}
