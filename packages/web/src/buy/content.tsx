import { formatBytes } from '@postern/capabilities/text'
import type { Download } from '@postern/client'
import mime from 'mime/lite'
import { useState } from 'preact/hooks'
import { plain } from '../catalogue/words.ts'
import { useLoad } from '../ui/hooks.ts'
import { Icon } from '../ui/icon.tsx'
import { save } from '../ui/save.ts'
import { Problem } from '../ui/states.tsx'
import { Preview } from './preview.tsx'

/** The end of the record's name, with the extension of the type that its page showed. */
function fileNameOf(name: string, contentType: string): string {
  const type = contentType.split(';')[0] ?? ''
  const last = plain(name).split(/[/\\]/).at(-1) || 'record'
  const extension = type === 'audio/mpeg' ? 'mp3' : mime.getExtension(type)
  const isNamed = mime.getType(last) === type || !extension || (extension === 'bin' && last.includes('.'))
  return isNamed ? last : `${last}.${extension}`
}

/** The SDK's own error, which a Response would replace with one that says nothing. */
async function blobOf(stream: ReadableStream<Uint8Array>): Promise<Blob> {
  const parts: Blob[] = []
  const reader = stream.getReader()
  for (let next = await reader.read(); !next.done; next = await reader.read())
    parts.push(new Blob([next.value as BlobPart]))
  return new Blob(parts)
}

/** Downloads content. It is shown and can be saved once its digest has been checked. */
export function Content({ download, name }: { download: Download; name: string }) {
  const [bytes, setBytes] = useState(0)
  const loaded = useLoad(() =>
    blobOf(download.stream({ onProgress: (progress) => setBytes(progress.bytes) })),
  )
  const content = loaded.value
  if (loaded.error) return <Problem error={loaded.error} retry={loaded.reload} />
  if (!content) return <progress aria-label="Downloading" value={bytes} max={download.size || 1} />
  const file = fileNameOf(name, download.contentType)
  return (
    <>
      <Preview content={content} contentType={download.contentType} />
      <div class="row spread">
        <small>
          <bdi>{file}</bdi> · {formatBytes(content.size)}
        </small>
        <button type="button" class="primary" onClick={() => save(content, file)}>
          <Icon name="down" /> Save
        </button>
      </div>
    </>
  )
}
