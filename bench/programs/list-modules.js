// Loaded before a program, this prints the URL of each module that it loads.
import { writeSync } from 'node:fs'
import { registerHooks } from 'node:module'

registerHooks({
  load(url, context, next) {
    writeSync(1, `loaded ${url}\n`)
    return next(url, context)
  },
})
