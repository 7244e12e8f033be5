// Downloads one object, through the SDK or by a plain GET, into a file or into nothing. Prints its size and time.
// Both sync the file to the disk.
import { createWriteStream, statSync } from 'node:fs'
import { Socket } from 'node:net'
import { json } from 'node:stream/consumers'
import { pipeline } from 'node:stream/promises'

const { url, mirror, service, resource, path } = await json(process.stdin)

async function drain(chunks) {
  let size = 0
  for await (const chunk of chunks) size += chunk.length
  return size
}

async function plain() {
  // The SDK's first requests load `fetch` before the clock starts, and so does this one.
  await (await fetch(`${service}/.well-known/postern.json`)).arrayBuffer()
  return async () => {
    const { body } = await fetch(url)
    return path
      ? pipeline(body, createWriteStream(path, { highWaterMark: 4 << 20, flush: true }))
      : drain(body)
  }
}

async function checked() {
  const { connect } = await import('postern')
  const download = await (await connect({ service })).consume.fetch(resource)
  if (mirror) {
    // From here on every connection leads to the mirror. A `fetch` that did this would replace the SDK's own.
    const { hostname, port } = new URL(mirror)
    const { connect } = Socket.prototype
    Socket.prototype.connect = function () {
      return connect.call(this, Number(port), hostname)
    }
  }
  return () => (path ? download.save(path) : drain(download.stream()))
}

const run = await (url ? plain() : checked())
const [start, before] = [performance.now(), process.cpuUsage()]
const drained = await run()
const ms = performance.now() - start
const { user, system } = process.cpuUsage(before)
console.log(JSON.stringify({ ms, cpu: (user + system) / 1000, size: path ? statSync(path).size : drained }))
