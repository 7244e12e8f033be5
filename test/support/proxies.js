// Stands between a service and the stack's own DynamoDB, S3 and chain, so that a test can make any call fail.
import { once } from 'node:events'
import { Agent, createServer, request } from 'node:http'
import { buffer } from 'node:stream/consumers'

const agent = new Agent({ keepAlive: true, timeout: 1000 })

const SETTINGS = {
  dynamodb: 'POSTERN_DYNAMODB_ENDPOINT',
  s3: 'POSTERN_S3_ENDPOINT',
  chain: 'POSTERN_RPC_URLS',
}

/** The connection ends with no answer. */
export const HANG_UP = Symbol('hang up')

export const jsonAnswer = (value, status = 200) => ({
  status,
  headers: { 'content-type': 'application/json' },
  body: JSON.stringify(value),
})
export const rpcResult = (result) => jsonAnswer({ jsonrpc: '2.0', id: 1, result })
export const rpcError = (message, { code = -32000, status = 200, data } = {}) =>
  jsonAnswer({ jsonrpc: '2.0', id: 1, error: { code, message, data } }, status)
export const dynamoDbError = (name, status = 400) =>
  jsonAnswer({ __type: `com.amazonaws.dynamodb.v20120810#${name}`, message: name }, status)

/** A call's `input`, and a `name` that is the same from one run to the next: "PutItem purchase", "eth_call". */
const DESCRIBE = {
  dynamodb({ headers }, body) {
    const [, kind = ''] = /"(?:pk|:pk|:work)":\{"S":"([\w-]+)/.exec(body) ?? []
    return { name: `${headers['x-amz-target'].split('.')[1]} ${kind}`, input: JSON.parse(body) }
  },
  s3({ method, url }, body) {
    const [, bucket] = url.split(/[/?]/)
    const [step = ''] = /\b(?:uploads|partNumber|uploadId)\b/.exec(url) ?? []
    return { name: `${method} ${bucket} ${step}`.trim(), input: [url, body.toString('base64')] }
  },
  chain(_, body) {
    const { method, params } = JSON.parse(body)
    return { name: method, input: params }
  },
}

function forward(target, { method, url, headers }, body) {
  return new Promise((resolve, reject) => {
    const sized = body.length > 0 ? { ...headers, 'content-length': body.length } : headers
    request(target + url, { method, headers: sized, agent }, (answer) => {
      buffer(answer).then(
        (body) => resolve({ status: answer.statusCode, headers: answer.headers, body }),
        reject,
      )
    })
      .on('error', reject)
      .end(body)
  })
}

/**
 * A proxy on loopback for one of the stack's servers. `rule(call)` gives an answer, `HANG_UP`, or nothing to let the
 * call through. A call has `server`, `name` and `input`. `call.forward(input?)` gives the real server's answer,
 * and `call.json(input?)` its parsed body.
 */
export async function startProxy(server, target, rule) {
  async function answer(incoming) {
    const body = await buffer(incoming)
    const { name, input } = DESCRIBE[server](incoming, body)
    const encode = (other) =>
      Buffer.from(JSON.stringify(server === 'chain' ? { ...JSON.parse(body), params: other } : other))
    const call = {
      server,
      name,
      input,
      forward: (other) => forward(target, incoming, other ? encode(other) : body),
      json: async (other) => JSON.parse((await call.forward(other)).body),
    }
    return (await rule(call)) || call.forward()
  }
  const proxy = createServer(async (incoming, outgoing) => {
    const answered = await answer(incoming).catch((error) => (error.code ? HANG_UP : Promise.reject(error)))
    if (answered === HANG_UP) outgoing.destroy()
    else outgoing.writeHead(answered.status, answered.headers).end(answered.body)
  })
  proxy.keepAliveTimeout = 0
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  return {
    url: `http://127.0.0.1:${proxy.address().port}`,
    async stop() {
      const closed = once(proxy.close(), 'close')
      proxy.closeAllConnections()
      await closed
    },
  }
}

/** Proxies for all three servers of `settings` under one rule, and the settings that lead through them. */
export async function startProxies(settings, rule) {
  const proxies = await Promise.all(
    Object.entries(SETTINGS).map(([server, setting]) => startProxy(server, settings[setting], rule)),
  )
  return {
    settings: Object.fromEntries(Object.values(SETTINGS).map((setting, i) => [setting, proxies[i].url])),
    stop: () => Promise.all(proxies.map((proxy) => proxy.stop())),
  }
}
