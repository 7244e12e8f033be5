import { useState } from 'preact/hooks'

/** Text to take elsewhere, with a button that copies it. */
export function Copy({ text, label }: { text: string; label: string }) {
  const [outcome, setOutcome] = useState<string>()
  async function copy() {
    try {
      await navigator.clipboard.writeText(text)
      setOutcome('Copied')
    } catch {
      setOutcome('Select it by hand')
    }
    setTimeout(setOutcome, 2000, undefined)
  }
  return (
    <div class="copy">
      <code>{text}</code>
      <button type="button" class="small" aria-live="polite" onClick={copy}>
        {outcome ?? 'Copy'}
        <span class="unseen"> {label}</span>
      </button>
    </div>
  )
}
