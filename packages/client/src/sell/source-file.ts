import type { Input } from '@postern/records/grid'
import type { Content } from '../content/source.ts'

/** One file to sell. Its `name` is its path within the folder. */
export interface SourceFile extends Input {
  content: Content
}

export interface Source {
  name: string
  /** Where it lies on disk, if that is known. */
  path?: string
  isFolder: boolean
  files: SourceFile[]
}

/** Is told of each file that is left out. */
export type Skip = (path: string, why: string) => void

const SYSTEM_NAMES =
  /^(?:\.|~\$|(?:thumbs\.db|ehthumbs\.db|desktop\.ini|icon\r|__macosx|@eadir|\$recycle\.bin|system volume information|lost\+found)$)/i

export const HIDDEN = 'hidden or system files'
export const isHidden = (name: string): boolean => SYSTEM_NAMES.test(name)

export const sourceFile = (name: string, content: Content): SourceFile => ({
  name,
  content,
  chunks: () => content.source.chunks(),
})
