// The service's own answer to `POST /`, with a table that answers at once and an upload that does nothing.
import { createContext } from '@postern/service/context'
import { abilities } from '@postern/service/handlers'
import { Accounts } from '@postern/service/store/accounts'
import { Delegations } from '@postern/service/store/delegations'
import { Replays } from '@postern/service/store/replays'
import { createRpc } from '@postern/service/ucan/rpc'

export function createAuthoriser(key, result) {
  const table = { getMany: async (keys) => keys.map(() => undefined), put: async () => true }
  abilities['publish/upload'].load = async () => async () => result
  return createRpc({
    ...createContext({ key, buckets: {}, log() {} }),
    accounts: new Accounts(table, true),
    delegations: new Delegations(table),
    replays: new Replays(table),
  })
}
