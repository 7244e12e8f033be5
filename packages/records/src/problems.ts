import { PosternError, type Problem } from '@postern/capabilities/errors'

/** More problems than this are only counted, so that a file that is wrong throughout stays cheap. */
const PROBLEMS_KEPT = 100

/** The faults of a file's rows, gathered so that one refusal names them all. */
export class Problems {
  readonly #file: string
  readonly #problems: (Problem & { line: number })[] = []
  #count = 0

  constructor(file: string) {
    this.#file = file
  }

  add(line: number, { record, field, message }: Problem): void {
    if (this.#count++ < PROBLEMS_KEPT)
      this.#problems.push({ record, field, message: `${message} (${this.#file}, line ${line})`, line })
  }

  throwIfAny(): void {
    if (this.#count === 0) return
    const file = this.#file
    const message = `${file} has ${this.#count === 1 ? 'a problem' : `${this.#count} problems`}, so nothing was published. Correct the file and try again.`
    throw new PosternError('InvalidRecords', message, { file, problems: this.#problems })
  }
}
