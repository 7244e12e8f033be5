const A_MINUTE = 60_000

/** Hands bytes to the browser as a download. A blob's URL has this page's origin, so its type is never a page's. */
export function save(content: Blob, name: string): void {
  const url = URL.createObjectURL(new Blob([content], { type: 'application/octet-stream' }))
  Object.assign(document.createElement('a'), { href: url, download: name }).click()
  setTimeout(() => URL.revokeObjectURL(url), A_MINUTE)
}
