import { PosternError } from '@postern/capabilities/errors'

/** What is wrong with one value. Whoever catches it knows the file and the line. */
export class Fault extends Error {}

/** A fault at one line of a file that a user wrote. */
export const lineError = (file: string, line: number, cause: string): PosternError =>
  new PosternError('InvalidFile', `${file}, line ${line}: ${cause}.`, { file, line })
