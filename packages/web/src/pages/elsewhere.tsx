import { Copy } from '../ui/copy.tsx'

/** Quotes a word for a POSIX shell, so that a publisher's name for something cannot be a command. */
export const shellWord = (word: string): string =>
  /^[\w.:/-]+$/.test(word) ? word : `'${word.replace(/\p{C}/gu, '').replaceAll("'", "'\\''")}'`

/** How to buy the same thing without this page. */
export const Elsewhere = (props: { origin: string; command: string; x402?: string | undefined }) => (
  <section class="stack">
    <h2>From a terminal or an agent</h2>
    <Copy label="the commands" text={`postern init --service ${props.origin}\n${props.command}`} />
    {props.x402 && (
      <>
        <p class="muted">
          Any x402 client can pay this URL. That is not private: the operator sees which wallet fetches it.
        </p>
        <Copy label="the x402 URL" text={props.x402} />
      </>
    )}
  </section>
)
