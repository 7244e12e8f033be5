// One instance of the service in a process of its own. Its parent sends the settings, and is told the URL.
import { once } from 'node:events'
import { startService } from '../support/stack.js'

const [settings] = await once(process, 'message')
process.on('disconnect', () => process.exit())
process.send((await startService(settings)).url)
