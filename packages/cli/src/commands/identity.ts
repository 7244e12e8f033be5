import { formatAmount } from '@postern/capabilities/money'
import type { Hex } from '@postern/capabilities/scalars'
import { createKey, signerOf } from '@postern/client/keys'
import { walletOf } from '@postern/client/wallet'
import { type Profile, readProfile, secretOf, seeded } from '@postern/home/profile'
import type { Cli } from '../cli.ts'
import { facts } from '../output/layout.ts'

/** An agent's key has no wallet. */
export async function identityOf(profile: Profile): Promise<{ did: string; address: string | null }> {
  const signer = await signerOf(secretOf(profile))
  return { did: signer.did(), address: profile.seed ? (await walletOf(profile.seed)).address : null }
}

export async function whoami(cli: Cli, { offline }: { offline?: boolean }): Promise<void> {
  const profile = await readProfile(cli)
  const { did, address } = await identityOf(profile)
  const balance =
    address && !offline
      ? await (await import('./balance.ts')).balanceOf(cli, profile, address as Hex)
      : undefined
  await cli.result(
    { did, address, balance },
    facts({ did, address: address ?? undefined, balance: balance && formatAmount(balance) }),
  )
}

export async function showSeed(cli: Cli): Promise<void> {
  const { seed } = seeded(await readProfile(cli))
  cli.note('Whoever has these words has your wallet, your purchases and your records.')
  await cli.result({ seed }, seed)
}

export async function keygen(cli: Cli): Promise<void> {
  const { did, key } = await createKey()
  await cli.result({ did, key }, `# ${did}\nPOSTERN_KEY=${key}`)
}
