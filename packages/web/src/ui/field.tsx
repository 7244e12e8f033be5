import type { ComponentChildren, ComponentProps } from 'preact'

type Props = { label: string; hint?: string } & ComponentProps<'input'>

export const Field = ({ label, hint, ...input }: Props) => (
  <label class="field">
    <span>{label}</span>
    <input autocomplete="off" {...input} />
    {hint && <small>{hint}</small>}
  </label>
)

export const PriceField = (props: Props) => <Field inputmode="decimal" placeholder="0.25" {...props} />

export const Check = ({ label, hint, type = 'checkbox', ...input }: Props) => (
  <label class="check">
    <input {...({ type, ...input } as ComponentProps<'input'>)} />
    <span>
      <bdi>{label}</bdi>
      {hint && <small>{hint}</small>}
    </span>
  </label>
)

export const Select = (props: { label: string; children: ComponentChildren } & ComponentProps<'select'>) => {
  const { label, ...select } = props
  return (
    <label class="field">
      <span>{label}</span>
      <select {...select} />
    </label>
  )
}
