import { useEffect, useMemo } from 'preact/hooks'
import { Excerpt } from '../ui/excerpt.tsx'
import { useLoad } from '../ui/hooks.ts'
import { Value } from '../ui/value.tsx'

/** Types that a browser cannot run, even when a user opens the blob in a tab of its own. SVG is not one. */
const INERT =
  /^(?:image\/(?:png|jpeg|gif|webp|avif)|audio\/(?:mpeg|mp4|aac|ogg|flac|x-flac|wav|wave|x-wav|webm)|video\/(?:mp4|webm|ogg))$/
const TEXT = /^text\/|[/+](?:json|xml|x-ndjson)$/
const SHOWN_BYTES = 20_000

interface Props {
  content: Blob
  type: string
}

function Media({ content, type }: Props) {
  const url = useMemo(() => URL.createObjectURL(new Blob([content], { type })), [content])
  useEffect(() => () => URL.revokeObjectURL(url), [url])
  const Player = type.startsWith('audio/') ? 'audio' : 'video'
  return (
    <figure class="media">
      {type.startsWith('image/') ? (
        <img src={url} alt="What you opened" />
      ) : (
        <Player controls src={url} aria-label="What you opened" />
      )}
    </figure>
  )
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

function Text({ content, type }: Props) {
  const { value: text } = useLoad(() => content.slice(0, SHOWN_BYTES).text(), [content])
  if (text === undefined) return null
  const isCut = content.size > SHOWN_BYTES
  const json = type === 'application/json' ? parsed(text) : undefined
  if (json instanceof Object && !Array.isArray(json)) return <Value value={json} />
  const isTable = /csv|tab-separated/.test(type)
  return (
    <>
      <Excerpt label="Preview" text={isCut ? text.replace(/\n[^\n]*$/, '') : text} isTable={isTable} />
      {(isCut || isTable) && <small>A preview may show only the start. The file has it all.</small>}
    </>
  )
}

/** Shows a publisher's bytes only through elements that run nothing. HTML and SVG show as their source. */
export function Preview({ content, contentType }: { content: Blob; contentType: string }) {
  const type = contentType.split(';')[0]?.trim().toLowerCase() ?? ''
  if (INERT.test(type)) return <Media content={content} type={type} />
  return TEXT.test(type) ? (
    <Text content={content} type={type} />
  ) : (
    <small>This kind of file has no preview.</small>
  )
}
