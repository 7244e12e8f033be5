import { useState } from 'preact/hooks'
import type { Medium, Summary } from '../catalogue/summary.ts'

const TINTS = 8

/** Numbers from 0 to 1 that are always the same for one id. */
function numbersOf(id: string): () => number {
  let state = [...id].reduce((hash, letter) => Math.imul(hash ^ letter.charCodeAt(0), 16777619), 2166136261)
  return () => {
    state = (Math.imul(state, 1664525) + 1013904223) >>> 0
    return (state >>> 8) / 2 ** 24
  }
}

const times = <Item,>(length: number, make: (index: number) => Item) =>
  Array.from({ length }, (_, i) => make(i))

function shapesOf(medium: Medium, next: () => number) {
  const between = (least: number, most: number) => Math.round(least + next() * (most - least))
  const ink = () => (next() < 0.3 ? 'bright' : 'ink')
  if (medium === 'audio' || medium === 'video')
    return times(11, (i) => {
      const height = between(8, 64)
      return <rect class={ink()} x={13 + 7 * i} y={50 - height / 2} width="4" height={height} rx="2" />
    })
  if (medium === 'table')
    return times(36, (i) => (
      <circle class={ink()} cx={20 + 12 * (i % 6)} cy={20 + 12 * Math.floor(i / 6)} r={between(2, 10) / 2} />
    ))
  if (medium === 'text')
    return times(7, (i) => (
      <rect class={ink()} x="18" y={21 + 9 * i} width={between(28, 64)} height="4" rx="2" />
    ))
  return times(9, (i) => (
    <path
      class={ink()}
      d="M-11 11V0a11 11 0 0 1 22 0v11z"
      transform={`translate(${26 + 24 * (i % 3)} ${26 + 24 * Math.floor(i / 3)}) rotate(${90 * between(0, 3)})`}
    />
  ))
}

/** A picture made from an id, for what has none of its own. */
export function Pattern({ id, medium }: { id: string; medium: Medium }) {
  const next = numbersOf(id)
  return (
    <svg class={`pattern tint-${Math.floor(next() * TINTS)}`} viewBox="0 0 100 100" aria-hidden="true">
      {shapesOf(medium, next)}
    </svg>
  )
}

export function Cover({ resource, cover, medium }: Pick<Summary, 'resource' | 'cover' | 'medium'>) {
  const [failed, setFailed] = useState<string>()
  return (
    <div class="cover">
      {cover && cover !== failed ? (
        <img src={cover} alt="" loading="lazy" onError={() => setFailed(cover)} />
      ) : (
        <Pattern id={resource} medium={medium} />
      )}
    </div>
  )
}
