import type { ChainOptions } from '../../options.ts'

type Preset = Omit<ChainOptions, 'rpcUrls'>

// About five seconds of blocks on each. That outlasts a sequencer's own slips, not a reorganisation of Ethereum.
const ARBITRUM = { confirmations: 20, blockMilliseconds: 250, logRange: 1000 }
const BASE = { confirmations: 3, blockMilliseconds: 2000, logRange: 1000 }

const usdc = (address: `0x${string}`, name = 'USD Coin') => ({ address, name, version: '2' })

/** Circle's USDC on each chain. Every RPC is held against the id and the token's domain before it is used. */
export const chainPresets: Record<'arbitrum' | 'arbitrum-sepolia' | 'base' | 'base-sepolia', Preset> = {
  arbitrum: { id: 42161, token: usdc('0xaf88d065e77c8cC2239327C5EDb3A432268e5831'), ...ARBITRUM },
  'arbitrum-sepolia': { id: 421614, token: usdc('0x75faf114eafb1BDbe2F0316DF893fd58CE46AA4d'), ...ARBITRUM },
  base: { id: 8453, token: usdc('0x833589fCD6eDb6E08f4c7C32D4f71b54bdA02913'), ...BASE },
  'base-sepolia': { id: 84532, token: usdc('0x036CbD53842c5426634e7929541eC2318f3dCF7e', 'USDC'), ...BASE },
}

const MAIN_AGENTS = '0x8004a169fb4a3325136eb29fa0ceb6d2e539a432'
const TEST_AGENTS = '0x8004a818bfb912233c491871b3d84c89a494bd9e'

/** Where ERC-8004's authors say that its identity registry is, by chain id. */
export const agentRegistries: Record<number, `0x${string}`> = {
  42161: MAIN_AGENTS,
  8453: MAIN_AGENTS,
  421614: TEST_AGENTS,
  84532: TEST_AGENTS,
}
