import { join } from 'node:path'
import { pathToFileURL } from 'node:url'

const { options, checkout } = JSON.parse(process.argv[2])
const { startLocal } = await import(pathToFileURL(join(checkout, 'dist/lib/local.js')))
const { url, did, rpcUrl, usdc, settings, stop } = await startLocal({ jobSeconds: 0, ...options })
process.on('disconnect', stop)
process.send({ url, did, rpcUrl, usdc, settings })
