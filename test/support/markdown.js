import { readdirSync } from 'node:fs'
import { contentOf, filesIn, root } from '../../scripts/files.js'

export const pages = [...readdirSync(root), ...filesIn('docs')].filter((path) => path.endsWith('.md'))

/** The code blocks of a page whose opening line ends in one of `labels`. */
export const blocksOf = (page, ...labels) =>
  [...String(contentOf(page)).matchAll(/^( *)```(.*)\n([\s\S]*?)^\1```$/gm)]
    .filter(([, , label]) => labels.includes(label.trim()))
    .map(([, , , code]) => code)

/** The fragments that lead to a page's headings, as GitHub makes them. */
export const fragmentsOf = (page) =>
  Array.from(
    String(contentOf(page))
      .replace(/^ *```[\s\S]*?^ *```$/gm, '')
      .matchAll(/^#+ (.*)$/gm),
    ([, heading]) =>
      heading
        .toLowerCase()
        .replace(/[^\p{L}\p{N} _-]/gu, '')
        .replaceAll(' ', '-'),
  )

/** A comment or redirection; the end of a command; or a word, which a `<blank to fill in>` is too. */
const TOKEN = /(#.*|\d?>>? ?\S+|< \S+)|([\n|&;])|(?:<[\w ]+>|'[^']*'|"[^"]*"|[^\s|&;])+/g

/** Each simple command of a shell block as words, without the variables or `npx` before its program. */
export function commandsIn(code) {
  const inner = []
  const outer = code.replaceAll('\\\n', ' ').replace(/\$\(([^()]*)\)/g, (_, command) => {
    inner.push(command)
    return 'value'
  })
  const commands = [[]]
  for (const [word, ignored, end] of [outer, ...inner].join('\n').matchAll(TOKEN)) {
    const words = commands.at(-1)
    if (end) commands.push([])
    else if (!ignored && (words.length > 0 || !/^(?:\w+=|npx$)/.test(word)))
      words.push(word.replace(/'([^']*)'|"([^"]*)"/g, '$1$2'))
  }
  return commands
}
