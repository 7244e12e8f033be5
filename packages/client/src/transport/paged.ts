export interface Paging {
  /** From the page before. */
  cursor?: string
  /** The most items a page. */
  limit?: number
}

export interface Page<Item> {
  items: Item[]
  /** Where the next page starts. The last page has none. */
  cursor?: string
}

/** A list that is read as it is used: `for await` goes through all of it, and `page()` gives one page. */
export interface Paged<Item> extends AsyncIterable<Item> {
  page(): Promise<Page<Item>>
}

export function paged<Item>(
  start: string | undefined,
  load: (cursor: string | undefined) => Promise<Page<Item>>,
): Paged<Item> {
  /** A search can give an empty page before its end. */
  async function pageAt(cursor: string | undefined): Promise<Page<Item>> {
    let page = await load(cursor)
    while (page.items.length === 0 && page.cursor) page = await load(page.cursor)
    return page
  }
  return {
    page: () => pageAt(start),
    async *[Symbol.asyncIterator]() {
      let cursor = start
      do {
        const page = await pageAt(cursor)
        yield* page.items
        cursor = page.cursor
      } while (cursor)
    },
  }
}
