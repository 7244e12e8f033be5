// Renews the README's picture of the storefront: npm run screenshot. It needs Chromium.
import { startLocal } from '@postern/local'
import { stockSample } from '@postern/local/sample/stock'
import { launchChromium } from '../test/support/chromium.js'
import { put } from './files.js'

const browser = await launchChromium()
try {
  const local = await startLocal()
  try {
    await stockSample(local)
    const page = await browser.newPage({ viewport: { width: 1280, height: 940 }, deviceScaleFactor: 1.25 })
    await page.goto(local.url, { waitUntil: 'networkidle' })
    put('docs/storefront.png', await page.screenshot())
  } finally {
    await local.stop()
  }
} finally {
  await browser.close()
}
