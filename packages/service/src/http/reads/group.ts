import { PosternError } from '@postern/capabilities/errors'
import { PAGE_MEMBERS } from '@postern/capabilities/tree'
import { goodsOf } from '../../payment/goods.ts'
import { IMMUTABLE, json } from '../message.ts'
import { jsonRead, type Read } from './read.ts'

export const group = jsonRead<'group'>(async (context, { id }) => {
  const summary = await context.groups.summary(id)
  if (summary.size === 0) await goodsOf(context, id)
  return summary
})

export const groupPage: Read<'groupPage'> = async (context, { id, page }) => {
  const members = await context.groups.page(id, page)
  if (members.length === 0) {
    await goodsOf(context, id)
    if (page > 0)
      throw new PosternError('NotFound', `The group has no page ${page}. The group itself lists its pages.`)
  }
  return json({ members }, 200, members.length === PAGE_MEMBERS ? IMMUTABLE : {})
}
