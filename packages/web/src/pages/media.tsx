import { formatBytes } from '@postern/capabilities/text'
import { type Attachment, fileUrl, mediumOf } from '../catalogue/summary.ts'
import { labelOf } from '../catalogue/words.ts'
import { Icon } from '../ui/icon.tsx'

/** A link to content lives a minute, so a player that was paused for longer asks for another. */
function resume(event: Event) {
  const player = event.currentTarget as HTMLMediaElement
  const { currentTime, error } = player
  if (error?.code !== MediaError.MEDIA_ERR_NETWORK || currentTime === 0) return
  player.load()
  player.currentTime = currentTime
  player.play().catch(() => {})
}

/** A public file. It comes from the storage's origin, into an element that runs nothing. */
export function PublicFile({ resource, file }: { resource: string; file: Attachment }) {
  const [url, label, medium] = [
    fileUrl(resource, file.field),
    labelOf(file.field),
    mediumOf(file.contentType),
  ]
  const Player = medium === 'audio' || medium === 'video' ? medium : undefined
  return (
    <figure class="media">
      <figcaption>
        <bdi>{label}</bdi>
        <a href={url}>
          <Icon name="down" /> {file.size === undefined ? 'Download' : formatBytes(file.size)}
          <span class="unseen"> {label}</span>
        </a>
      </figcaption>
      {medium === 'image' && <img src={url} alt={label} loading="lazy" />}
      {Player && <Player controls preload="none" src={url} aria-label={label} onError={resume} />}
    </figure>
  )
}
