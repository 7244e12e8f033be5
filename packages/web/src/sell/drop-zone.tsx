import { useState } from 'preact/hooks'
import { useTask } from '../ui/hooks.ts'
import { Icon } from '../ui/icon.tsx'
import { Problem } from '../ui/states.tsx'
import { type Chosen, fromDrop, fromFiles } from './dropped.ts'

export function DropZone({ onChosen }: { onChosen(chosen: Chosen | undefined): void }) {
  const [isOver, setOver] = useState(false)
  const task = useTask()
  const onChange = (event: Event) =>
    onChosen(fromFiles([...((event.currentTarget as HTMLInputElement).files ?? [])]))
  function onDrag(event: DragEvent) {
    event.preventDefault()
    setOver(event.type === 'dragover')
    const { dataTransfer } = event
    if (event.type === 'drop' && dataTransfer)
      void task.run(async () => onChosen(await fromDrop(dataTransfer)))
  }
  return (
    <section
      class={isOver ? 'drop over' : 'drop'}
      aria-label="What to sell"
      onDragOver={onDrag}
      onDragLeave={onDrag}
      onDrop={onDrag}
    >
      <Icon name="up" />
      <h2>Drop files, a folder or a table</h2>
      <p class="muted">Nothing leaves your machine until you have seen what will be public.</p>
      <div class="row">
        <label class="button primary">
          Choose files
          <input type="file" class="unseen" multiple onChange={onChange} />
        </label>
        <label class="button">
          Choose a folder
          <input type="file" class="unseen" {...{ webkitdirectory: true }} onChange={onChange} />
        </label>
      </div>
      <Problem error={task.error} />
    </section>
  )
}
