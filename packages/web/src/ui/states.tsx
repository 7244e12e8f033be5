import { isPosternError } from '@postern/capabilities/errors'
import type { ComponentChildren } from 'preact'
import { renewPin } from '../account/store.ts'
import { plain } from '../catalogue/words.ts'
import type { Loaded } from './hooks.ts'
import { Logo } from './icon.tsx'

export const Empty = ({ title, children }: { title: string; children?: ComponentChildren }) => (
  <div class="empty">
    <Logo />
    <h2>{title}</h2>
    {children}
  </div>
)

export const Loading = ({ children = 'Loading…' }: { children?: ComponentChildren }) => (
  <p class="loading" role="status">
    <span class="spinner" />
    {children}
  </p>
)

function messageOf(error: unknown): string {
  if (typeof error === 'string') return error
  if (isPosternError(error)) return error.message
  const { message = 'Something failed' } = Object(error) as { message?: string }
  return `${message.split('\n')[0]?.replace(/\.$/, '')}. If it happens again, reload the page.`
}

/** An error with its next step. It shows nothing if there is none. */
export function Problem({ error, retry }: { error: unknown; retry?: () => void }) {
  if (!error) return null
  return (
    <div class="notice bad" role="alert">
      <p>{plain(messageOf(error))}</p>
      {isPosternError(error, 'ServiceMismatch') ? (
        <button type="button" class="small" onClick={() => renewPin().then(() => location.reload())}>
          I expected this: replace the pin
        </button>
      ) : (
        retry && (
          <button type="button" class="small" onClick={retry}>
            Try again
          </button>
        )
      )}
    </div>
  )
}

/** Shows what has loaded, or else why it has not. */
export function When<Value>(props: { loaded: Loaded<Value>; children(value: Value): ComponentChildren }) {
  const { value, error, reload } = props.loaded
  if (error) return <Problem error={error} retry={reload} />
  return value === undefined ? <Loading /> : props.children(value)
}
