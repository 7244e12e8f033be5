export type Env = Record<string, string | undefined>

/** What this package needs of the front that it serves: the command line or the MCP server. */
export interface Front {
  io: { env: Env; signal: AbortSignal }
  options: { service?: string }
  /** Tells the user something beside the result. */
  note(text: string): void
}
