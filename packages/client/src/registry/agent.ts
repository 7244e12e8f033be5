import { type Definition, readDefinition } from '@postern/capabilities/definition'
import { isPosternError, PosternError, quote } from '@postern/capabilities/errors'
import { encodeFunctionData, parseAbi, parseEventLogs } from 'viem'
import { actingFor } from '../delegation/subjects.ts'
import { keyringIn, type Session } from '../session.ts'
import { invokeAsPublisher } from '../transport/invoke.ts'
import { read } from '../transport/read.ts'
import { walletOf } from '../wallet.ts'
import { onChain } from './chain.ts'
import { transact } from './send.ts'

const abi = parseAbi([
  'function register(string agentURI) returns (uint256)',
  'event Registered(uint256 indexed agentId, string agentURI, address indexed owner)',
])

/** Mints an ERC-8004 identity to the wallet, and gives its id as `<chain id>:<token id>`. */
async function mint(session: Session, name: string): Promise<string> {
  const { agentRegistry: to, chainId } = session.info
  if (!to) {
    throw new PosternError(
      'InvalidConfiguration',
      'The service names no ERC-8004 registry on its chain. Ask its operator to set POSTERN_AGENT_REGISTRY.',
    )
  }
  const wallet = session.wallet ?? (await walletOf(keyringIn(session).seed))
  const data = encodeFunctionData({
    abi,
    functionName: 'register',
    args: [`${session.url}/schemas/${encodeURIComponent(name)}/agent.json`],
  })
  const { logs } = await onChain(session, (chain) => transact(chain, wallet, { to, data }))
  const [event] = parseEventLogs({ abi, logs: logs.filter((log) => log.address.toLowerCase() === to) })
  if (event) return `${chainId}:${event.args.agentId}`
  throw new PosternError('ChainMismatch', `${to} is no ERC-8004 identity registry. Tell the operator.`)
}

/** A schema never changes, so its agent comes first. What would make the service refuse is checked before any gas is spent. */
export async function registerWithAgent(session: Session, name: string, given: Definition) {
  const definition = readDefinition(given)
  const register = async (agentId: string) => ({
    ...(await invokeAsPublisher(session, 'schema/register', { name, definition, agentId })),
    agentId,
  })
  const known = await read(session, 'schema', { name, limit: 1 }).catch((error) =>
    isPosternError(error, 'SchemaNotFound') ? undefined : Promise.reject(error),
  )
  if (known?.agentId) return register(known.agentId)
  if (known) {
    throw new PosternError(
      'SchemaTaken',
      `${quote(name)} is registered with no agent, and a schema never changes. Register this one under a new name.`,
    )
  }
  const did = actingFor(session)
  if (!(await read(session, 'publisher', { did })).admitted)
    throw new PosternError('NotAdmitted', `The operator has not admitted ${did}. Ask them to.`)

  const agentId = await mint(session, name)
  return register(agentId).catch((error) => {
    if (!isPosternError(error)) throw error
    const hint = `The agent ${agentId} is yours already: go on with --agent-id ${agentId}.`
    throw new PosternError(error.name, `${error.message} ${hint}`, { ...error.details, agentId })
  })
}
