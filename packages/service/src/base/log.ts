/**
 * One line of the log. A line holds names of things that happened and counts, and never a DID, address,
 * resource, commitment, nullifier, URL or someone else's error message: so no two lines can be joined.
 */
export interface LogLine {
  level: 'info' | 'error'
  event: 'invocation' | 'read' | 'content' | 'job' | 'relay'
  /** The ability, route or kind of work. */
  what?: string
  /** `ok`, or an error's name. */
  outcome: string
  /** For an outage, what was out; for a fault, the error's class and place in the code. */
  cause?: string
  milliseconds?: number
}

export type Log = (line: LogLine) => void

export const logToStdout: Log = (line) => console.log(JSON.stringify(line))
