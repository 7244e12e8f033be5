import { PosternError } from '@postern/capabilities/errors'

/** What is wrong with one value. Whoever catches it knows the file and the line. */
export class Fault extends Error {}

/** A fault at one line of a file that a user wrote. */
export const lineError = (file: string, line: number, cause: string): PosternError =>
  new PosternError('InvalidFile', `${file}, line ${line}: ${cause}.`, { file, line })

/** What `read` gives; or nothing, after its Fault has gone to `report`. */
export function attempt<T>(read: () => T, report: (message: string) => void): T | undefined {
  try {
    return read()
  } catch (error) {
    if (!(error instanceof Fault)) throw error
    report(error.message)
    return undefined
  }
}
