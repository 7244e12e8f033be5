import { readdirSync } from 'node:fs'
import { join } from 'node:path'
import { contentOf, root } from './files.js'

const INTRODUCTION = `Postern is under the MIT licence; see LICENSE.

keys/ holds Semaphore's circuit and proving key for depth 20, from @zk-kit/semaphore-artifacts.
Copyright Ethereum Foundation. MIT licence; see keys/LICENSE.
It also holds the thread that proves in Node, under the GNU General Public License, version 3; see keys/NOTICE.

node/ and browser/ carry, unminified, parts of the packages below, on which Semaphore's prover runs. Among them
snarkjs, ffjavascript and their helpers are under the GNU General Public License, version 3, so a bundle or a page
that carries this package must say so and point to their source. The source of each is the npm package of that name
and version, and the repository named beside it. They are joined by scripts/client-package.js in Postern's source.`

/** The notice for a bundle that holds these files of node_modules, and the licences that they are under. */
export function noticeFor(files, introduction = INTRODUCTION) {
  const folders = new Set(files.map((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path)[0]))
  const packages = [...folders].sort().map((folder) => {
    const { name, version, license, repository } = JSON.parse(contentOf(join(folder, 'package.json')))
    const file = readdirSync(join(root, folder)).find((name) => /^(licen[cs]e|copying)/i.test(name))
    const line = [name, version, license, repository?.url ?? repository].filter(Boolean).join('  ')
    return { name, license, line, terms: file && String(contentOf(join(folder, file))).trim() }
  })
  const texts = [...new Set(packages.flatMap(({ terms }) => terms ?? []))].map((text) => {
    const names = new Set(packages.filter(({ terms }) => terms === text).map(({ name }) => name))
    return `==== The licence of ${[...names].join(', ')}\n\n${text}`
  })
  return {
    text: `${[introduction, packages.map(({ line }) => `  ${line}`).join('\n'), ...texts].join('\n\n')}\n`,
    licences: packages
      .flatMap(({ license }) => license ?? [])
      .map((name) => (name.includes(' ') && !name.startsWith('(') ? `(${name})` : name)),
  }
}
