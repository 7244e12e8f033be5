import { readFile, writeFile } from 'node:fs/promises'
import { resolve } from 'node:path'
import { parseEnv } from 'node:util'
import { PosternError } from '@postern/capabilities/errors'
import { parse } from '@postern/capabilities/parse'
import { Did } from '@postern/capabilities/scalars'
import { fileError } from '@postern/client/file-error'
import { createKey } from '@postern/client/keys'
import { readProfile, serviceOf } from '@postern/home/profile'
import { connectFrom } from '@postern/home/session'
import { findLocal } from '@postern/local/find'
import type { Cli } from '../cli.ts'
import { facts } from '../output/layout.ts'

export async function keys(cli: Cli, { output }: { output?: string }): Promise<void> {
  const { generateX25519Identity } = await import('age-encryption')
  const { generatePrivateKey, privateKeyToAddress } = await import('viem/accounts')
  const { did, key } = await createKey()
  const secrets = {
    POSTERN_SERVICE_KEY: key,
    POSTERN_RELAYER_KEY: generatePrivateKey(),
    POSTERN_SEALING_KEYS: await generateX25519Identity(),
  }
  const relayer = privateKeyToAddress(secrets.POSTERN_RELAYER_KEY)
  const lines = [
    `# Service ${did}`,
    `# Relayer ${relayer}`,
    ...Object.entries(secrets).map(([name, value]) => `${name}=${value}`),
  ].join('\n')
  if (output === undefined) await cli.result({ did, relayer, secrets }, lines)
  else {
    // Never over an older file: sealed fields do not open without the key that it holds.
    await writeFile(output, `${lines}\n`, { flag: 'wx', mode: 0o600, flush: true }).catch((error) => {
      throw fileError('write', output, error)
    })
    const path = resolve(output)
    await cli.result({ did, relayer, path }, facts({ did, relayer, keys: path }))
  }
  cli.note(`Back these keys up, and send ETH for gas to the relayer, ${relayer}.`)
}

interface Flags {
  keys?: string
  dir?: string
  undo?: boolean
}

/** The service and its key: those of the local stack in --dir, or the usual service and a key that is given. */
async function credentials(cli: Cli, flags: Flags): Promise<{ service: string; key?: string }> {
  if (flags.dir !== undefined) {
    const { url, settings } = await findLocal(flags.dir)
    return { service: url, key: settings.POSTERN_SERVICE_KEY }
  }
  const service = await serviceOf(cli, await readProfile(cli))
  return { service, key: (await readKeys(cli, flags.keys)).POSTERN_SERVICE_KEY }
}

/** The settings in a file that `keys` wrote, or else those of the environment. */
export async function readKeys(cli: Cli, file: string | undefined): Promise<Cli['io']['env']> {
  if (file === undefined) return cli.io.env
  const text = await readFile(file, 'utf8').catch((error) => Promise.reject(fileError('read', file, error)))
  return parseEnv(text) as Record<string, string>
}

async function asOperator(cli: Cli, flags: Flags) {
  const { service, key } = await credentials(cli, flags)
  if (!key) {
    throw new PosternError(
      'InvalidConfiguration',
      "This needs the service's key. Set POSTERN_SERVICE_KEY, or name a file that sets it with --keys. For postern dev, give its folder with --dir.",
    )
  }
  const client = await connectFrom(cli, { service, key })
  if (client.did === client.info.key) return { client, service, subject: { with: client.did } }
  throw new PosternError(
    'Unauthorized',
    `${service} has the key ${client.info.key}, and yours is ${client.did}. Use the key that it was deployed with.`,
  )
}

export async function admit(cli: Cli, flags: Flags, did: string): Promise<void> {
  const nb = { publisher: parse(Did, did, 'the DID'), admitted: !flags.undo }
  const { client, service, subject } = await asOperator(cli, flags)
  await client.invoke('operator/admit', nb, subject)
  await cli.result({ service, ...nb }, `${did} is ${nb.admitted ? '' : 'no longer '}admitted at ${service}.`)
}

export async function open(cli: Cli, flags: Flags): Promise<void> {
  const nb = { open: !flags.undo }
  const { client, service, subject } = await asOperator(cli, flags)
  await client.invoke('operator/open', nb, subject)
  await cli.result(
    { service, ...nb },
    `${nb.open ? 'Anyone' : 'Only admitted publishers'} may publish at ${service}.`,
  )
}
