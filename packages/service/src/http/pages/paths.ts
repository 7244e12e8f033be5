import type { HttpRequest } from '../message.ts'

const PAGES = /^\/(?:r|p|by|browse|about|library|wallet|sell|assets)(?:\/|$)/

/** Whether a GET is the storefront's. `/` is only for those who ask for HTML by name. */
export const isForStorefront = ({ path, headers: { accept = '' } }: HttpRequest): boolean =>
  path === '/' ? /\btext\/html\b(?!\s*;\s*q=0(?:\.0*)?\s*(?:,|$))/i.test(accept) : PAGES.test(path)
