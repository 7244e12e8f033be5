// Runs a command beside Ceph's S3 gateway, which checks what the local S3 server lets pass. The command finds it
// in S3_TEST_ENDPOINT, S3_TEST_KEY and S3_TEST_SECRET. It takes Debian's radosgw, ceph-mon and ceph-osd.
import { spawn, spawnSync } from 'node:child_process'
import { once } from 'node:events'
import { mkdirSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createServer } from 'node:net'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { setTimeout as sleep } from 'node:timers/promises'

if (['radosgw', 'ceph-mon', 'ceph-osd'].some((program) => spawnSync(program, ['--version']).error)) {
  console.error('Ceph is missing: apt-get install --no-install-recommends radosgw ceph-mon ceph-osd')
  process.exit(1)
}

async function freePorts(count) {
  const servers = Array.from({ length: count }, () => createServer().listen(0, '127.0.0.1'))
  await Promise.all(servers.map((server) => once(server, 'listening')))
  const ports = servers.map((server) => server.address().port)
  await Promise.all(servers.map((server) => once(server.close(), 'close')))
  return ports
}

const [monitorPort, gatewayPort] = await freePorts(2)
const dir = mkdtempSync(join(tmpdir(), 'postern-ceph-'))
const monitor = `v2:127.0.0.1:${monitorPort}`
const endpoint = `http://127.0.0.1:${gatewayPort}`
const [fsid, key, secret] = [crypto.randomUUID(), 'POSTERNTEST', crypto.randomUUID()]

/** One monitor and one disk, in memory, on loopback. Only the gateway asks who is calling. */
const configuration = {
  fsid,
  mon_host: monitor,
  public_addr: '127.0.0.1',
  cluster_addr: '127.0.0.1',
  ...Object.fromEntries(['cluster', 'service', 'client'].map((party) => [`auth_${party}_required`, 'none'])),
  ms_mon_client_mode: 'crc',
  osd_objectstore: 'memstore',
  memstore_device_bytes: 2 ** 31,
  osd_crush_chooseleaf_type: 0,
  osd_pool_default_size: 1,
  osd_pool_default_pg_num: 4,
  osd_pool_default_pgp_num: 4,
  mon_data_avail_crit: 0,
  mon_data: join(dir, 'monitor'),
  osd_data: join(dir, 'disk'),
  ...Object.fromEntries(['run_dir', 'crash_dir', 'rgw_data'].map((name) => [name, dir])),
  log_file: join(dir, '$name.log'),
  mon_cluster_log_file: join(dir, 'cluster.log'),
  rgw_frontends: `beast endpoint=127.0.0.1:${gatewayPort}`,
}
const lines = Object.entries(configuration).map(([name, value]) => `${name} = ${value}\n`)
writeFileSync(join(dir, 'ceph.conf'), `[global]\n${lines.join('')}`)
mkdirSync(configuration.osd_data)

const children = []
process.on('exit', () => {
  for (const child of children) child.kill('SIGKILL')
  rmSync(dir, { recursive: true, force: true, maxRetries: 5 })
})
for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit(130))

const log = openSync(join(dir, 'output'), 'a')
// The ceph command needs the system's Python, so that comes first on the PATH.
const env = { ...process.env, PATH: `/usr/bin:${process.env.PATH}`, CEPH_CONF: join(dir, 'ceph.conf') }
const options = { env, stdio: ['ignore', log, log] }
const failure = (what) => new Error(`${what}:\n${readFileSync(join(dir, 'output'))}`)
const daemon = (program, ...args) => children.push(spawn(program, ['--foreground', ...args], options))
function step(program, ...args) {
  if (spawnSync(program, args, { ...options, timeout: 120_000 }).status !== 0)
    throw failure(`${program} failed`)
}

step('monmaptool', '--create', '--fsid', fsid, '--addv', 'only', `[${monitor}]`, join(dir, 'map'))
step('ceph-mon', '--id', 'only', '--mkfs', '--monmap', join(dir, 'map'))
daemon('ceph-mon', '--id', 'only', '--public-addr', monitor)
step('ceph', 'osd', 'create')
step('ceph-osd', '--id', '0', '--mkfs')
daemon('ceph-osd', '--id', '0')
daemon('radosgw')
const deadline = Date.now() + 180_000
while (!(await fetch(endpoint).catch(() => {}))) {
  if (Date.now() > deadline) throw failure('The gateway did not start')
  await sleep(250)
}
step(
  'radosgw-admin',
  'user',
  'create',
  '--uid=test',
  '--display-name=test',
  `--access-key=${key}`,
  `--secret-key=${secret}`,
)

const [program, ...args] = process.argv.slice(2)
const found = { S3_TEST_ENDPOINT: endpoint, S3_TEST_KEY: key, S3_TEST_SECRET: secret }
children.push(spawn(program, args, { stdio: 'inherit', env: { ...process.env, ...found } }))
const [status] = await once(children.at(-1), 'exit')
process.exit(status ?? 1)
