import { plain } from '../catalogue/words.ts'
import { Table } from './table.tsx'

const MOST_ROWS = 50

/** The cells of lines that are plainly a table. Anything with quotes or ragged rows is shown as it is. */
function cellsOf(text: string): string[][] | undefined {
  const lines = text.trim().split(/\r?\n/, MOST_ROWS + 1)
  const rows = lines.map((line) => line.split(lines[0]?.includes('\t') ? '\t' : ','))
  const width = rows[0]?.length ?? 0
  const isEven = width > 1 && width <= 100 && rows.every((row) => row.length === width)
  return isEven && !lines.some((line) => line.includes('"')) ? rows : undefined
}

/** The start of a text file. */
export function Excerpt({ text, label, isTable }: { text: string; label: string; isTable: boolean }) {
  const [headings, ...rows] = (isTable && cellsOf(plain(text))) || []
  if (headings) return <Table label={label} headings={headings} rows={rows} />
  return (
    <section class="excerpt" aria-label={label} tabindex={0}>
      <pre dir="auto">{plain(text)}</pre>
    </section>
  )
}
