/// <reference path="./.sst/platform/config.d.ts" />

export default $config({
  app: ({ stage }) => ({
    name: 'postern',
    home: 'aws',
    // The table is the only proof of who has paid, so `sst remove` leaves production's data where it is.
    removal: stage === 'production' ? 'retain' : 'remove',
    // `sst dev` would replace production's functions with stubs, and `sst remove` would take it down.
    protect: stage === 'production',
  }),
  async run() {
    const { deploy } = await import('./stacks/index.ts')
    return deploy()
  },
})
