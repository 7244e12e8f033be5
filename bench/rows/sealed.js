import { GIGABYTE } from '../support/files.js'
import { roundTrip } from '../support/round-trip.js'

export const title = 'a 1 GB sealed file, up and down through the command'

export const measure = (keep) => roundTrip(keep, 'encrypted', GIGABYTE)
