// The service's own answer to `POST /`, with a table that answers at once and an upload that does nothing.

import { abilities } from '@postern/service/abilities/index'
import { Accounts } from '@postern/service/adapters/dynamodb/accounts'
import { Delegations } from '@postern/service/adapters/dynamodb/delegations'
import { Replays } from '@postern/service/adapters/dynamodb/replays'
import { createContext } from '@postern/service/context'
import { serverFor } from '@postern/service/http/ucanto/server'

export function createAuthoriser(key, result) {
  const table = { getMany: async (keys) => keys.map(() => undefined), put: async () => true }
  abilities['publish/upload'].load = async () => async () => result
  const server = serverFor({
    ...createContext({ key, buckets: {}, log() {} }),
    accounts: new Accounts(table, true),
    delegations: new Delegations(table),
    replays: new Replays(table),
  })
  return (request) => server.request(request)
}
