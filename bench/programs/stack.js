import { startLocal } from 'postern/local'

const { url, did, rpcUrl, usdc, settings, stop } = await startLocal({
  jobSeconds: 0,
  ...JSON.parse(process.argv[2]),
})
process.on('disconnect', stop)
process.send({ url, did, rpcUrl, usdc, settings })
