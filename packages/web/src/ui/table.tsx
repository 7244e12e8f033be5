import type { ComponentChildren } from 'preact'

interface Props {
  label: string
  headings: string[]
  rows: ComponentChildren[][]
}

export const Table = ({ label, headings, rows }: Props) => (
  <section class="table" aria-label={label} tabindex={0}>
    <table>
      <thead>
        <tr>{headings.map((heading) => (heading ? <th scope="col">{heading}</th> : <td />))}</tr>
      </thead>
      <tbody>
        {rows.map((row) => (
          <tr>
            {row.map((cell) => (
              <td dir="auto">{cell}</td>
            ))}
          </tr>
        ))}
      </tbody>
    </table>
  </section>
)
