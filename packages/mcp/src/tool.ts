import type { McpServer } from '@modelcontextprotocol/sdk/server/mcp.js'
import type { CallToolResult, ResourceLink, ToolAnnotations } from '@modelcontextprotocol/sdk/types.js'
import { Hash } from '@postern/capabilities/scalars'
import { named } from '@postern/home/failure'
import { toJson } from '@postern/home/text'
import * as z from 'zod'
import type { Connection } from './connection.ts'
import { failureOf } from './failure.ts'
import type { Settings } from './settings.ts'
import { NOTICE } from './untrusted.ts'

/** What tools are added to, and work with. */
export interface Host {
  server: McpServer
  settings: Settings
  connect(): Promise<Connection>
}

/** One call of a tool. */
export interface Call extends Connection {
  signal: AbortSignal
  /** Tells a client that asked for it that the call is alive. */
  progress(message: string): void
  link(link: ResourceLink): void
}

interface Tool<Input extends z.ZodRawShape, Output extends z.ZodRawShape> {
  title: string
  description: string
  input: Input
  output: Output
  annotations: ToolAnnotations
  run(input: z.output<z.ZodObject<Input>>, call: Call): Promise<z.input<z.ZodObject<Output>>>
}

export const READS: ToolAnnotations = { readOnlyHint: true, openWorldHint: true }

export const Resource = Hash.describe('The record\'s "resource", as search gives it.')

/** With the unit always written, 5 cannot be meant as five USDC and read as five millionths. */
export const Money = z
  .string('must be text, such as "0.50 USDC"')
  .regex(/^\d{1,12}(\.\d{1,6})? ?(USDC|usdc)$/, 'must be an amount with its unit, such as "0.50 USDC"')

export const paging = {
  limit: z.int().min(1).max(25).default(10).describe('The most to list.'),
  cursor: z
    .string()
    .optional()
    .describe('For the next page: "cursor" from the last answer, with the same arguments.'),
}
export const more = { cursor: z.string().optional().describe('Present if there may be more.') }

const PROGRESS_MILLISECONDS = 1000

/** Models fill in null or "" for an optional argument that they mean to leave out. */
function blankAsAbsent(shape: z.ZodType): z.ZodType {
  const absent = shape.safeParse(undefined)
  if (!absent.success) return shape
  const isBlank = (value: unknown) => value === null || (typeof value === 'string' && value.trim() === '')
  const lenient = z.preprocess((value) => (isBlank(value) ? undefined : value), shape)
  return absent.data === undefined ? lenient.optional() : lenient.prefault(absent.data)
}

/** Adds a tool whose answers and failures are JSON. An unknown argument is refused, since it may be a misspelt limit. */
export function addTool<Input extends z.ZodRawShape, Output extends z.ZodRawShape>(
  { server, connect }: Host,
  name: string,
  { input, output, run, ...about }: Tool<Input, Output>,
): void {
  const inputSchema: z.ZodObject = z.strictObject(
    Object.fromEntries(Object.entries(input).map(([key, shape]) => [key, blankAsAbsent(shape as z.ZodType)])),
  )
  const outputSchema: z.ZodObject = z.object({ ...output, notice: z.string().optional() })
  server.registerTool(
    name,
    { ...about, inputSchema, outputSchema },
    async (given, extra): Promise<CallToolResult> => {
      const progressToken = extra._meta?.progressToken
      const links: ResourceLink[] = []
      let reportedAt = 0
      let steps = 0
      function progress(message: string) {
        if (progressToken === undefined || Date.now() - reportedAt < PROGRESS_MILLISECONDS) return
        reportedAt = Date.now()
        const params = { progressToken, progress: ++steps, message }
        extra.sendNotification({ method: 'notifications/progress', params }).catch(() => {})
      }
      try {
        const call = { ...(await connect()), signal: extra.signal, progress, link: links.push.bind(links) }
        const result = await run(given as z.output<z.ZodObject<Input>>, call)
        const answer = { ...(toJson(result).includes('"untrusted":') && { notice: NOTICE }), ...result }
        return { structuredContent: answer, content: [{ type: 'text', text: toJson(answer) }, ...links] }
      } catch (error) {
        return { isError: true, content: [{ type: 'text', text: toJson(failureOf(named(error))) }] }
      }
    },
  )
}
