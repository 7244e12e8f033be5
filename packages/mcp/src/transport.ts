import { StdioServerTransport } from '@modelcontextprotocol/sdk/server/stdio.js'
import type { CallToolResult, JSONRPCMessage, Tool } from '@modelcontextprotocol/sdk/types.js'

/** The first version of the protocol that has `resource_link`. Versions are dates, so they compare as text. */
const LINKS_SINCE = '2025-06-18'

/** The SDK declares draft-07, which strict clients refuse. Our schemas mean the same in it and in 2020-12. */
function withoutDialect(tool: Tool): Tool {
  const bare = <Schema extends object>(schema: Schema) => ({ ...schema, $schema: undefined })
  const { inputSchema, outputSchema } = tool
  return { ...tool, inputSchema: bare(inputSchema), outputSchema: outputSchema && bare(outputSchema) }
}

/** Stdio, on which each answer is fitted to what the client can read. The SDK does not keep the agreed version. */
export class CompatibleTransport extends StdioServerTransport {
  #version = ''

  override send(message: JSONRPCMessage): Promise<void> {
    if (!('result' in message)) return super.send(message)
    const result: { protocolVersion?: string; tools?: Tool[] } & Partial<CallToolResult> = {
      ...message.result,
    }
    this.#version = result.protocolVersion ?? this.#version
    result.tools &&= result.tools.map(withoutDialect)
    if (this.#version < LINKS_SINCE)
      result.content &&= result.content.filter(({ type }) => type !== 'resource_link')
    return super.send({ ...message, result })
  }
}
