// Serves one file on loopback with as little work as Node allows, and tells its parent the URL.
import { createReadStream, statSync } from 'node:fs'
import { createServer } from 'node:http'

const path = JSON.parse(process.argv[2])
const server = createServer((_, response) => {
  response.setHeader('content-length', statSync(path).size)
  createReadStream(path, { highWaterMark: 4 << 20 }).pipe(response)
})
server.listen(0, '127.0.0.1', () => process.send({ url: `http://127.0.0.1:${server.address().port}` }))
process.on('disconnect', () => process.exit())
