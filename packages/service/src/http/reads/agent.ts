import { originOf } from '../x402/terms.ts'
import { jsonRead } from './read.ts'

/** A schema's ERC-8004 registration file. It is served before there is an agent, whose URI it is to be. */
export const agent = jsonRead<'agent'>(async ({ schemas, options }, { name }, request) => {
  const { owner, agentId = '', definition } = await schemas.get(name)
  const [, chainId, id] = /^(\d+):(\d{1,15})$/.exec(agentId) ?? []
  const isRegistered = Number(chainId) === options.chain.id && options.agentRegistry !== undefined
  const origin = originOf({ options }, request)
  return {
    type: 'https://eips.ethereum.org/EIPS/eip-8004#registration-v1',
    name,
    description: `Sells records of the schema ${name}, with the fields ${Object.keys(definition).join(', ')}.`,
    services: [
      { name: 'web', endpoint: `${origin}/` },
      { name: 'DID', endpoint: owner, version: 'v1' },
      { name: 'postern', endpoint: `${origin}/.well-known/postern.json` },
      { name: 'records', endpoint: `${origin}/records?${new URLSearchParams({ schema: name, owner })}` },
      { name: 'OpenAPI', endpoint: `${origin}/openapi.json` },
    ],
    x402Support: options.x402 !== false,
    active: true,
    registrations: isRegistered
      ? [{ agentId: Number(id), agentRegistry: `eip155:${chainId}:${options.agentRegistry}` }]
      : [],
  }
})
