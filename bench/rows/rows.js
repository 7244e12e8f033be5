import assert from 'node:assert/strict'
import { root } from '../../scripts/files.js'
import { checkOut } from '../../test/compat/releases.js'
import { beside, faster } from '../support/figures.js'
import { node, program } from '../support/processes.js'

export const title = 'publishing 8,000 rows, beside the first release'

const ROWS = 8000
const RELEASE = '7a87dbb'

async function millisecondsPerRow(folder) {
  const { added, ms } = JSON.parse((await node([program('publish-rows'), folder, String(ROWS)])).stdout)
  assert.equal(added, ROWS)
  return ms
}

export async function measure() {
  const baseline = await millisecondsPerRow(checkOut(RELEASE))
  return [faster(3, beside('a row', await millisecondsPerRow(root), 'ms', [RELEASE, baseline]))]
}
