import type { Definition, RecordInput } from '@postern/client'
import type { OfferOptions } from '@postern/client/passes/types'

/** One made-up publisher, and all that it sells. */
export interface SampleShop {
  schema: string
  definition: Definition
  records(): RecordInput[]
  pass?: Omit<OfferOptions, 'schema'>
}

export const HEADINGS: Definition = {
  title: { '@type': 'string' },
  shop: { '@type': 'string' },
  description: { '@type': 'string' },
  cover: { '@type': 'file' },
}

export const slugOf = (title: string): string => title.toLowerCase().replace(/\W+/g, '-')
