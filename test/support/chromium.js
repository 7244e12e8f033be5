import { existsSync } from 'node:fs'
import { delimiter, join } from 'node:path'
import { chromium } from 'playwright-core'

function findChromium() {
  const names = ['chromium', 'chromium-browser', 'google-chrome']
  const paths = process.env.PATH.split(delimiter).flatMap((folder) => names.map((name) => join(folder, name)))
  const found = process.env.CHROMIUM ?? paths.find(existsSync)
  if (!found) throw new Error('Chromium is missing: apt-get install chromium, or set CHROMIUM to its path.')
  return found
}

export const launchChromium = () =>
  chromium.launch({
    executablePath: findChromium(),
    // Whatever the browser would like to reach by itself, it finds no name but loopback's.
    args: [
      '--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1',
      '--no-proxy-server',
      '--disable-quic',
      '--disable-gpu',
    ],
  })
