import { beside, within } from '../support/figures.js'
import { COMMAND, node } from '../support/processes.js'
import { interleaved } from '../support/sampling.js'

export const title = 'postern --help'

export async function measure() {
  const { help, empty } = await interleaved(
    { rounds: 41, warmUp: 2 },
    {
      help: async () => (await node([COMMAND, '--help'])).ms,
      empty: async () => (await node(['-e', '0'])).ms,
    },
  )
  return [within(3, beside('from start to exit', help, 'ms', ['node -e 0', empty]))]
}
