import { chainOptions } from '@postern/functions/options'
import { read, readSetting, type Setting, type SettingName, settings } from '@postern/functions/settings'
import * as z from 'zod'

/** The settings that shape the stack. No function reads them. */
export const stackSettings = {
  POSTERN_DOMAIN: {
    expects: 'a host name in lower case, such as data.example.com',
    shape: z.string().regex(z.regexes.domain).lowercase().optional(),
  },
  POSTERN_DOMAIN_CERTIFICATE: {
    expects: 'the ARN of an ACM certificate in us-east-1',
    shape: z.string().startsWith('arn:aws:acm:us-east-1:').optional(),
  },
  POSTERN_TABLE_RESTORED: {
    expects: 'the name of a table that was restored from a backup',
    shape: z
      .string()
      .regex(/^[\w.-]{3,255}$/)
      .optional(),
  },
  POSTERN_ALARM_EMAIL: { expects: 'an e-mail address', shape: z.email().optional() },
  POSTERN_LOW_BALANCE: {
    expects: 'a whole number of wei',
    shape: z
      .string()
      .regex(/^\d+$/)
      .transform(BigInt)
      .default(2n * 10n ** 15n),
  },
}

const namesFrom = (source: Setting['from']) =>
  (Object.keys(settings) as SettingName[]).filter((name) => settings[name].from === source)

/** A secret whose value is checked as its function would check it. One that may be left out is empty. */
function secret(name: SettingName): sst.Secret {
  const created = new sst.Secret(name, settings[name].shape.safeParse(undefined).success ? '' : undefined)
  created.value.apply((value) => void read({ [name]: value }, name))
  return created
}

/** Reads the operator's settings, so that a wrong one stops the deployment and not the first request. */
export function readConfiguration() {
  const { env } = process
  chainOptions(env)
  const variables: Partial<Record<SettingName, string>> = {}
  for (const name of namesFrom('operator')) {
    if (!env[name]?.trim()) continue
    read(env, name)
    variables[name] = env[name]
  }
  return {
    domain: readSetting(env, 'POSTERN_DOMAIN', stackSettings.POSTERN_DOMAIN),
    certificate: readSetting(env, 'POSTERN_DOMAIN_CERTIFICATE', stackSettings.POSTERN_DOMAIN_CERTIFICATE),
    restoredTable: readSetting(env, 'POSTERN_TABLE_RESTORED', stackSettings.POSTERN_TABLE_RESTORED),
    alarmEmail: readSetting(env, 'POSTERN_ALARM_EMAIL', stackSettings.POSTERN_ALARM_EMAIL),
    lowBalance: readSetting(env, 'POSTERN_LOW_BALANCE', stackSettings.POSTERN_LOW_BALANCE),
    variables,
    secrets: new Map(namesFrom('secret').map((name) => [name, secret(name)])),
  }
}

export type Configuration = ReturnType<typeof readConfiguration>
