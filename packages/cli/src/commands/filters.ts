import { PosternError, quote } from '@postern/capabilities/errors'
import { parse } from '@postern/capabilities/parse'
import type { Sort } from '@postern/capabilities/reads'
import { Did } from '@postern/capabilities/scalars'
import type { SearchOptions } from '@postern/client/consume/search'

export interface FilterFlags {
  schema?: string
  owner?: string
  where?: string[]
  minPrice?: string
  maxPrice?: string
  sort?: Sort
  wholeWords?: boolean
}

const OPTIONS = { '=': 'fields', '>=': 'min', '<=': 'max', '>': 'above', '<': 'below' } as const

export const unknownOperator = (condition: string): PosternError =>
  new PosternError(
    'InvalidArguments',
    `--where takes a field, one of ${Object.keys(OPTIONS).join(' ')} and a value, not ${quote(condition)}. In a shell, quote it: --where 'year>=1990'.`,
  )

/** The first `=` ends the operator, so that a value may hold any sign. */
function readCondition(condition: string) {
  const pattern = condition.includes('=') ? /^([^=]+?)([<>!~]*=)(.*)$/s : /^(.+?)([<>]+)(.*)$/s
  const [, name = '', sign = '', value = ''] = pattern.exec(condition) ?? []
  if (!Object.hasOwn(OPTIONS, sign) || (sign !== '=' && !value.trim())) throw unknownOperator(condition)
  const spaced = sign !== '=' || value.startsWith(' ')
  return { option: OPTIONS[sign as keyof typeof OPTIONS], field: spaced ? name.trim() : name, value }
}

/** What the flags and the words ask for. The last word may be unfinished. */
export function searchFor(flags: FilterFlags, words: string[]): SearchOptions {
  const conditions: Partial<Record<(typeof OPTIONS)[keyof typeof OPTIONS], Record<string, string>>> = {}
  for (const condition of flags.where ?? []) {
    const { option, field, value } = readCondition(condition)
    if (Object.hasOwn(conditions[option] ?? {}, field)) {
      throw new PosternError(
        'InvalidArguments',
        `--where compares ${quote(field)} in the same way twice. Give each condition once.`,
      )
    }
    conditions[option] = { ...conditions[option], [field]: value }
  }
  const { schema, minPrice, maxPrice, sort } = flags
  const owner = parse(Did.optional(), flags.owner, '--owner')
  const q = words.join(' ') || undefined
  return { q, prefix: !flags.wholeWords, schema, owner, minPrice, maxPrice, sort, ...conditions }
}
