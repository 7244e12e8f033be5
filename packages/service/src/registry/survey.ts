// Changes mark themselves. A survey marks everything else: what was stored before the Registry was set, and
// whatever a deep reorganisation or a time without the setting has left out. It follows lists, and scans nothing.
import type { Hex } from '@postern/capabilities/scalars'
import pMap from 'p-map'
import type { Mark, Subject, Survey } from '../adapters/dynamodb/anchors.ts'
import type { JobContext } from '../context.ts'

type Needs = Pick<JobContext, 'anchors' | 'schemas' | 'heads' | 'passes' | 'accounts'>

const WEEK_MILLISECONDS = 7 * 24 * 60 * 60_000
const PAGE = 200

export const isSurvey = (about: Mark['about']): about is Survey =>
  !['schema', 'manifest', 'group'].includes(about.kind)

export async function beginSurveyIfDue({ anchors }: Needs, registry: Hex): Promise<void> {
  if (Date.now() - (await anchors.surveyedAt(registry)) < WEEK_MILLISECONDS) return
  await Promise.all([anchors.mark({ kind: 'schemas' }), anchors.mark({ kind: 'passes' })])
  await anchors.setSurveyedAt(registry, Date.now())
}

/** Marks what one page of a list leads to, and the page after it. */
export async function surveyPage(context: Needs, survey: Survey): Promise<void> {
  const { found, last } = await pageOf(context, survey)
  const next = last === undefined ? [] : [{ ...survey, last }]
  await pMap([...found, ...next], (about) => context.anchors.mark(about), { concurrency: 8 })
}

async function pageOf(
  { schemas, heads, passes, accounts }: Needs,
  survey: Survey,
): Promise<{ found: (Subject | Survey)[]; last: string | undefined }> {
  switch (survey.kind) {
    case 'schemas': {
      const { schemas: page, last } = await schemas.list(PAGE, survey.last)
      const found = page.flatMap(({ name, schemaId }) => [
        { kind: 'schema' as const, name },
        { kind: 'heads' as const, schemaId },
      ])
      return { found, last }
    }
    case 'heads': {
      const { items, last } = await heads.list(survey.schemaId, PAGE, survey.last)
      const found = items.flatMap(({ schemaId, owner }) => [
        { kind: 'manifest' as const, schemaId, owner },
        { kind: 'sales' as const, owner },
      ])
      return { found, last }
    }
    case 'passes': {
      const { passes: page, last } = await passes.list(undefined, PAGE, survey.last)
      return { found: page.map(({ pass }) => ({ kind: 'group', resource: pass })), last }
    }
    // Every group has a sale, and most records have none.
    case 'sales': {
      const { sales, last } = await accounts.sales(survey.owner, 5 * PAGE, survey.last)
      const resources = new Set(sales.map(({ resource }) => resource))
      return { found: [...resources].map((resource) => ({ kind: 'group', resource })), last }
    }
  }
}
