import { Resource } from 'sst/resource'
import type { Environment } from '../settings.ts'

const secrets = Object.entries(Resource as unknown as Record<string, { value?: string }>)

/**
 * The function's variables, and the secrets linked to it. Those travel encrypted inside its bundle, so they
 * do not count against the 4 KB that Lambda allows for variables, and there can be any number of stores.
 */
export const environment: Environment = {
  ...process.env,
  ...Object.fromEntries(secrets.map(([name, { value }]) => [name, value])),
}

/** Lambda's `console.log` would put the request's id before the JSON. */
export function log(line: object): void {
  process.stdout.write(`${JSON.stringify(line)}\n`)
}
