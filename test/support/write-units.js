const bytesOf = ({ S, N, B }) => (B ? Buffer.byteLength(B, 'base64') : Buffer.byteLength(S ?? N ?? ' '))

/** A unit for each kilobyte that is begun, and one more for an item that enters the index of work. */
const unitsOf = (item) =>
  Math.ceil(
    Object.entries(item).reduce((sum, [name, value]) => sum + name.length + bytesOf(value), 0) / 1024,
  ) + (item.work ? 1 : 0)

/**
 * The write units that DynamoDB would count for calls that a proxy saw. An update or a delete is taken to be of a
 * small item in the index of work.
 */
export const writeUnitsIn = (calls) =>
  calls
    .flatMap(({ name, input }) => {
      if (name.startsWith('PutItem')) return unitsOf(input.Item)
      if (/^(?:Update|Delete)Item/.test(name)) return 2
      if (!name.startsWith('BatchWriteItem')) return []
      const requests = Object.values(input.RequestItems).flat()
      return requests.map(({ PutRequest }) => (PutRequest ? unitsOf(PutRequest.Item) : 2))
    })
    .reduce((sum, units) => sum + units, 0)
