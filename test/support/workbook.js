import { strToU8, zipSync } from 'fflate'

const RELATIONS = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships'
const xml = (root, body) =>
  `<?xml version="1.0" encoding="UTF-8"?>\n<${root} xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main" xmlns:r="${RELATIONS}">${body}</${root}>`
const escaped = (text) => text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('"', '&quot;')
const relations = (list) =>
  `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">${list
    .map(
      ([type, target], index) =>
        `<Relationship Id="rId${index}" Type="${RELATIONS}/${type}" Target="${target}"/>`,
    )
    .join('')}</Relationships>`

/**
 * The parts of a workbook, from the rows of each sheet by its name. A cell is text, a number, a boolean, null, or
 * `{v, t, f, format}` as the file holds it, where `format` is a pattern or a built-in one's number.
 */
export function workbookParts(sheets, { date1904 = false, hidden = [] } = {}) {
  const [strings, formats] = [[], [0]]
  function cell(given, address) {
    if (given === null) return ''
    if (typeof given === 'string') return cell({ t: 's', v: strings.push(given) - 1 }, address)
    if (typeof given === 'boolean') return cell({ t: 'b', v: Number(given) }, address)
    const { v, t, f = '', format } = typeof given === 'number' ? { v: given } : given
    const style = format ? ` s="${formats.push(format) - 1}"` : ''
    return `<c r="${address}"${style}${t ? ` t="${t}"` : ''}>${f}${v === undefined ? '' : `<v>${v}</v>`}</c>`
  }
  const row = (cells, at) =>
    `<row r="${at + 1}">${cells.map((each, i) => cell(each, String.fromCharCode(65 + i) + (at + 1))).join('')}</row>`
  const names = Object.keys(sheets)
  const worksheets = names.map((name, i) => [
    `xl/worksheets/sheet${i + 1}.xml`,
    xml('worksheet', `<sheetData>${sheets[name].map(row).join('')}</sheetData>`),
  ])
  const listed = names.map(
    (name, i) =>
      `<sheet name="${name}" sheetId="${i + 1}"${hidden.includes(name) ? ' state="hidden"' : ''} r:id="rId${i}"/>`,
  )
  const patterns = formats.map((it, i) =>
    typeof it === 'string' ? `<numFmt numFmtId="${164 + i}" formatCode="${escaped(it)}"/>` : '',
  )
  const styles = formats.map(
    (it, i) => `<xf numFmtId="${typeof it === 'string' ? 164 + i : it}" applyNumberFormat="1"/>`,
  )
  return {
    '_rels/.rels': relations([['officeDocument', 'xl/workbook.xml']]),
    'xl/workbook.xml': xml(
      'workbook',
      `<workbookPr date1904="${date1904}"/><sheets>${listed.join('')}</sheets>`,
    ),
    'xl/_rels/workbook.xml.rels': relations([
      ...names.map((_, i) => ['worksheet', `worksheets/sheet${i + 1}.xml`]),
      ['sharedStrings', 'sharedStrings.xml'],
      ['styles', 'styles.xml'],
    ]),
    ...Object.fromEntries(worksheets),
    'xl/sharedStrings.xml': xml('sst', strings.map((text) => `<si><t>${escaped(text)}</t></si>`).join('')),
    'xl/styles.xml': xml(
      'styleSheet',
      `<numFmts>${patterns.join('')}</numFmts><cellXfs>${styles.join('')}</cellXfs>`,
    ),
  }
}

export const zipped = (parts) =>
  Buffer.from(
    zipSync(Object.fromEntries(Object.entries(parts).map(([name, text]) => [name, strToU8(text)])), {
      level: 1,
    }),
  )

/** The bytes of an .xlsx file. */
export const workbook = (sheets, options) => zipped(workbookParts(sheets, options))
