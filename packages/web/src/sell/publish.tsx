import { isPosternError } from '@postern/capabilities/errors'
import { count, formatBytes } from '@postern/capabilities/text'
import type { SalePlan, Sold } from '@postern/client'
import type { UploadProgress } from '@postern/client/publish/upload'
import { useEffect, useRef, useState } from 'preact/hooks'
import type { Session } from '../account/session.ts'
import { plain, unitsOf } from '../catalogue/words.ts'
import { Check, Field, PriceField, Select } from '../ui/field.tsx'
import { useLoad, useTask } from '../ui/hooks.ts'
import { Loading, Problem } from '../ui/states.tsx'
import { DropZone } from './drop-zone.tsx'
import type { Chosen } from './dropped.ts'
import { PlanView } from './plan.tsx'
import { Published } from './published.tsx'

const VERBS = { validate: 'Checking', compare: 'Comparing', upload: 'Uploading' }

function Uploading({
  progress: { phase, records, totalRecords, bytes, totalBytes },
}: {
  progress: UploadProgress
}) {
  const share = totalBytes ? bytes / totalBytes : totalRecords ? records / totalRecords : 0
  return (
    <label class="field">
      <span>
        {VERBS[phase]}: {count(records, 'record')}, {formatBytes(bytes)}
      </span>
      <progress value={share} max={1} />
    </label>
  )
}

const listIn = (error: unknown, detail: 'sheets' | 'reveal') =>
  isPosternError(error) ? (error.details[detail] as string[] | undefined) : undefined

interface Props {
  session: Session
  chosen: Chosen
  onSold(sold: Sold): void
  onBack(): void
}

function Terms({ session: { client }, chosen: { name, source }, onSold, onBack }: Props) {
  const [sheet, setSheet] = useState<string>()
  const [byRow, setByRow] = useState(false)
  const [plan, setPlan] = useState<SalePlan>()
  const [progress, setProgress] = useState<UploadProgress>()
  const [leaving] = useState(() => new AbortController())
  const { signal } = leaving
  useEffect(() => () => leaving.abort(), [])
  const task = useTask()
  // A first plan, only to learn the sheets and the columns. Under an unused name, no earlier sale can refuse it.
  const { value: shape, error } = useLoad(
    () => client.publish.plan({ source, price: 1n, schema: crypto.randomUUID(), sheet, signal }),
    [sheet],
  )
  const seenSheets = useRef<string[]>(undefined)
  seenSheets.current ??= shape?.sheets ?? listIn(error, 'sheets')
  const sheets = seenSheets.current
  const table = sheets && !sheet ? undefined : shape?.table
  const toReveal = listIn(task.error, 'reveal')
  const columns = byRow ? table?.columns : undefined

  const review = task.submit(async (field, data) => {
    const hidden = data.getAll('private').map(String)
    if (columns && hidden.length === 0) throw 'Choose at least one column that only buyers get.'
    setPlan(
      await client.publish.plan({
        source,
        sheet,
        signal,
        price: unitsOf(field('price')),
        schema: field('schema') || undefined,
        relist: data.has('relist'),
        ...(columns
          ? {
              private: hidden,
              nameColumn: field('nameColumn') || undefined,
              reveal: data.getAll('reveal').map(String),
            }
          : { sample: Number(field('sample')) || undefined }),
      }),
    )
  })
  const publish = () =>
    task.run(async () => onSold(await (plan as SalePlan).publish({ signal, onProgress: setProgress })))

  return (
    <div class="halves uneven">
      <form class="panel" onSubmit={review} onInput={() => setPlan(undefined)}>
        <fieldset class="stack" disabled={task.busy}>
          <div class="row spread">
            <h2 dir="auto">{plain(name)}</h2>
            <button type="button" class="small" onClick={onBack}>
              Change
            </button>
          </div>
          {sheets && (
            <Select label="Sheet" onChange={(event) => setSheet(event.currentTarget.value || undefined)}>
              <option value="">The whole workbook</option>
              {sheets.map((one) => (
                <option value={one}>{plain(one)}</option>
              ))}
            </Select>
          )}
          {table && (
            <Check
              label="Sell it row by row"
              checked={byRow}
              hint="Each row is a record."
              onChange={(event) => setByRow(event.currentTarget.checked)}
            />
          )}
          {columns && (
            <>
              <fieldset class="choices" key={sheet}>
                <legend>Private columns, which only buyers get</legend>
                {columns.map((column) => (
                  <Check name="private" value={column} label={plain(column)} />
                ))}
              </fieldset>
              <Select label="Name each record by" name="nameColumn">
                <option value="">Choose for me</option>
                {columns.map((column) => (
                  <option value={column}>{plain(column)}</option>
                ))}
              </Select>
            </>
          )}
          <PriceField label="Price of each record, in USDC" name="price" required />
          {!columns && (
            <Field label="Lines to show as a sample" name="sample" type="number" min={0} placeholder="0" />
          )}
          <Field
            label="Schema"
            name="schema"
            placeholder="Chosen for you"
            hint="The collection that it goes into."
          />
          <Check name="relist" label="Also sell what I have removed before" />
          {toReveal?.map((column) => (
            <Check
              name="reveal"
              value={column}
              label={`Make ${plain(column)} public, though it was private`}
            />
          ))}
          <button type="submit" class={plan ? '' : 'primary'}>
            See what will be public
          </button>
        </fieldset>
      </form>
      <section class="panel stack">
        <h2>What everyone will see</h2>
        {plan ? (
          <PlanView plan={plan} />
        ) : (
          !task.busy && <p class="muted">Set a price, and the public side shows here first.</p>
        )}
        {task.busy && (plan && progress ? <Uploading progress={progress} /> : <Loading>Reading…</Loading>)}
        <Problem error={task.error ?? (sheets ? undefined : error)} />
        {plan && (
          <button type="button" class="primary large" disabled={task.busy} onClick={publish}>
            Publish {count(plan.count, 'record')}
          </button>
        )}
      </section>
    </div>
  )
}

export function Publish({ session }: { session: Session }) {
  const [chosen, setChosen] = useState<Chosen>()
  const [sold, setSold] = useState<Sold>()
  function restart() {
    setChosen(undefined)
    setSold(undefined)
  }
  if (sold) return <Published sold={sold} onMore={restart} />
  if (!chosen) return <DropZone onChosen={setChosen} />
  return <Terms session={session} chosen={chosen} onSold={setSold} onBack={restart} />
}
