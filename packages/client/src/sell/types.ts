import type { Access } from '@postern/capabilities/access'
import type { Definition } from '@postern/capabilities/definition'
import type { Hex } from '@postern/capabilities/scalars'
import type { Amount } from '../amount.ts'
import type { Content, ContentInput } from '../content/source.ts'
import type { UploadProgress, UploadResult } from '../publish/upload.ts'
import type { Abortable } from '../session.ts'

/** A path, in Node; a file; the files of a folder, as a browser lists them; or files with their paths. */
export type SellSource =
  string | File | Content | File[] | { name: string; files: { path: string; file: ContentInput }[] }

export interface SellOptions extends Abortable {
  source: SellSource
  price: Amount
  /** By default, a name made of the source's and the publisher's. It is registered if need be. */
  schema?: string
  /** By default, payment. */
  access?: Access
  /** As for `upload`. */
  onChain?: boolean
  hook?: Hex
  /** Sells a table row by row: these columns are for sale together, and the others are public. */
  private?: string[]
  /** The public column that names each row's record. */
  nameColumn?: string
  /** Columns that are neither public nor for sale. */
  ignoreColumns?: string[]
  /** Columns that this publisher has sold as private, and that are to be public here. */
  reveal?: string[]
  /** Puts records that were removed on sale again. Without it they are left out. */
  relist?: boolean
  sheet?: string
  /** Makes so many first lines of each text file public. */
  sample?: number
  encoding?: string
  decimal?: '.' | ','
  /** A folder on disk from which nothing is taken. */
  exclude?: string
}

export interface PublishOptions extends Abortable {
  /** Whether records that exist may change. By default they may. */
  overwrite?: boolean
  /** Sends all content again, in place of the stored copies. */
  replace?: boolean
  onProgress?(progress: UploadProgress): void
}

/** What a sale would make public and put up for sale. Nothing of it has been sent. */
export interface SalePlan {
  kind: 'files' | 'rows'
  schema: string
  definition: Definition
  /** Whether the schema exists already. */
  registered: boolean
  price: bigint
  count: number
  /** The size of all that is for sale. */
  bytes: number
  /** How many of the records are on sale already. Those that differ get a new version. */
  published: number
  publicFields: string[]
  privateColumns: string[]
  /** The first few records, as anyone will see them. */
  preview: { name: string; fields: Record<string, unknown> }[]
  /** If the source is one table. */
  table?: { columns: string[]; rows: number }
  /** If it is a workbook with several. */
  sheets?: string[]
  warnings: string[]
  /** Registers the schema if need be, and sends what differs from what is published. */
  publish(options?: PublishOptions): Promise<Sold>
}

export interface Sold extends UploadResult {
  schema: string
  /** `url` is the record's page. */
  records: { name: string; resource: Hex; url: string; change: 'added' | 'changed' | 'unchanged' }[]
}
