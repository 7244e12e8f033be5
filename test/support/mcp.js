import { once } from 'node:events'
import { createServer } from 'node:http'
import { PassThrough } from 'node:stream'
import { buffer } from 'node:stream/consumers'
import { fileURLToPath } from 'node:url'
import { Client } from '@modelcontextprotocol/sdk/client/index.js'
import { StdioClientTransport } from '@modelcontextprotocol/sdk/client/stdio.js'
import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js'
import { run } from '@postern/cli/run'
import * as CAR from '@ucanto/transport/car'
import { onTestFinished } from 'vitest'

export const BIN = fileURLToPath(new URL('../../dist/lib/postern.js', import.meta.url))

/** The built `postern mcp` in a process of its own, until the test ends or `kill()`. */
export async function builtAgent(env, ...flags) {
  const transport = new StdioClientTransport({
    command: process.execPath,
    args: [BIN, 'mcp', ...flags.map(String)],
    env,
    stderr: 'pipe',
  })
  const server = await clientOn(transport, transport.stderr)
  const ended = new Promise((resolve) => {
    server.client.onclose = resolve
  })
  async function kill() {
    process.kill(transport.pid, 'SIGKILL')
    await ended
  }
  return { ...server, kill }
}

/** `postern mcp` in this process, until the test ends. */
export function agent(env, ...flags) {
  const [stdin, stdout, stderr] = [new PassThrough(), new PassThrough(), new PassThrough()]
  const { signal } = new AbortController()
  const served = run(['mcp', ...flags.map(String)], { stdin, stdout, stderr, env, signal })
  onTestFinished(async () => {
    stdin.end()
    await served
  })
  // The server's transport is the one that takes any two streams, and both ends frame messages alike.
  return clientOn(new StdioServerTransport(stdout, stdin), stderr)
}

/**
 * The MCP SDK's client. `call` gives a tool's answer, or its failure, which has an `error`. `heard()` is all that
 * the server has written.
 */
async function clientOn(transport, stderr) {
  const heard = []
  stderr.on('data', (chunk) => heard.push(String(chunk)))
  transport.onmessage = (message) => heard.push(JSON.stringify(message))
  const client = new Client({ name: 'test', version: '1' })
  onTestFinished(() => client.close())
  await client.connect(transport)
  // Once it has listed the tools, the client holds each answer against its output schema.
  const { tools } = await client.listTools()
  const raw = (name, input = {}, options = {}) =>
    client.callTool({ name, arguments: input }, undefined, { timeout: 110_000, ...options })
  return {
    client,
    tools: Object.fromEntries(tools.map((tool) => [tool.name, tool])),
    raw,
    call: async (...given) => JSON.parse((await raw(...given)).content[0].text),
    heard: () => heard.join('\n'),
  }
}

/**
 * A way to the stack on which invocations are listed in `seen`. `intercept(can)` keeps the next of an ability from
 * the service, and gives `send()` to deliver it late and `cut()` to break its connection.
 */
export async function wiretap(stack) {
  const seen = []
  const traps = new Map()
  const server = createServer(async (request, response) => {
    const { method, url } = request
    const headers = { 'content-type': request.headers['content-type'] ?? '' }
    const body = method === 'POST' ? await buffer(request) : undefined
    async function send() {
      const answer = await fetch(stack.url + url, { method, headers, body, redirect: 'manual' })
      const passed = [...answer.headers].filter(([name]) => ['content-type', 'location'].includes(name))
      response
        .writeHead(answer.status, Object.fromEntries(passed))
        .end(Buffer.from(await answer.arrayBuffer()))
    }
    const cut = () => response.destroy()
    if (body) {
      const [{ capabilities, issuer }] = (await CAR.request.decode({ headers, body })).invocations
      const [{ can, nb }] = capabilities
      seen.push({ can, nb, issuer: issuer.did() })
      const trap = traps.get(can)
      if (traps.delete(can)) return trap({ send, cut })
    }
    await send().catch(cut)
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close().closeAllConnections())
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    seen,
    intercept: (can) => new Promise((resolve) => traps.set(can, resolve)),
  }
}
