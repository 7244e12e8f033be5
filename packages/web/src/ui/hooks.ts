import { useEffect, useState } from 'preact/hooks'

export interface Loaded<Value> {
  value?: Value
  error?: unknown
  reload(): void
}

/** Loads once in the browser, and again when `inputs` change. The last value stays until the next one comes. */
export function useLoad<Value>(load: () => Promise<Value>, inputs: unknown[] = []): Loaded<Value> {
  const [state, setState] = useState<{ value?: Value; error?: unknown }>({})
  const [round, setRound] = useState(0)
  useEffect(() => {
    let isCurrent = true
    load().then(
      (value) => isCurrent && setState({ value }),
      (error) => isCurrent && setState({ error }),
    )
    return () => {
      isCurrent = false
    }
  }, [...inputs, round])
  return { ...state, reload: () => setRound((last) => last + 1) }
}

export interface Task {
  busy: boolean
  error?: unknown
  run(work: () => Promise<unknown>): Promise<void>
  /** A form's `onSubmit`. `work` gets the form's text by name. */
  submit(work: (field: (name: string) => string, data: FormData) => Promise<unknown>): (event: Event) => void
}

/** Work that the user starts, with whether it is running and how it failed. */
export function useTask(): Task {
  const [state, setState] = useState<{ busy: boolean; error?: unknown }>({ busy: false })
  async function run(work: () => Promise<unknown>) {
    setState({ busy: true })
    try {
      await work()
      setState({ busy: false })
    } catch (error) {
      setState({ busy: false, error })
    }
  }
  return {
    ...state,
    run,
    submit: (work) => (event) => {
      event.preventDefault()
      const data = new FormData(event.currentTarget as HTMLFormElement)
      if (!state.busy) void run(() => work((name) => String(data.get(name) ?? '').trim(), data))
    },
  }
}
