// What a site would run instead: FreeRADIUS, whose rlm_ldap finds the user, binds as the user, and logs the outcome.
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePorts } from '../../dist/support/ports.js';
import { startProcess } from '../../test/harness/processes.js';
import { findProgram } from '../../test/harness/programs.js';
import { scratch } from '../../test/harness/scratch.js';
import { BASE, SERVICE, type Slapd } from '../../test/harness/slapd.js';
import { formatSection } from '../freeradius.js';
import { UDP_SECRET } from '../radius-caller.js';
import type { MeasuredServer } from './measure.js';
import { waitUntil } from '../processes.js';

/** Threads, and connections to slapd: as many as the core has for binds. */
const WORKERS = 8;

export async function startPeer(slapd: Slapd, site: string): Promise<MeasuredServer & { stop(): Promise<unknown> }> {
  const [folder, port] = [scratch(), await freePorts(1)];
  const log = join(folder, 'radius.log');
  const quoted = (text: string): string => `"${text}"`;
  const ldap = {
    server: quoted(slapd.ldapsUrl),
    identity: quoted(SERVICE.dn),
    password: quoted(SERVICE.password),
    base_dn: quoted(BASE),
    user: { base_dn: quoted(BASE), filter: quoted('(uid=%{User-Name})') },
    tls: { ca_file: slapd.caFile, require_cert: 'demand' },
    pool: { start: WORKERS, min: WORKERS, max: WORKERS, spare: WORKERS, uses: 0, lifetime: 0, idle_timeout: 0 },
  };
  const configuration = formatSection({
    ...{ prefix: '/usr', libdir: '/usr/lib/freeradius', logdir: folder, run_dir: folder },
    ...{ max_requests: 65_536, cleanup_delay: 2, proxy_requests: 'no' },
    log: { destination: 'files', file: log, auth: 'yes' },
    'thread pool': { start_servers: WORKERS, max_servers: WORKERS, min_spare_servers: 1, max_spare_servers: WORKERS },
    'client bench': { ipaddr: '127.0.0.1', secret: quoted(UDP_SECRET), require_message_authenticator: 'yes' },
    modules: { ldap },
    'server default': {
      listen: { type: 'auth', ipaddr: '127.0.0.1', port },
      authorize: { 'update control': { '&Auth-Type := LDAP': '' } },
      authenticate: { 'Auth-Type LDAP': { ldap: '' } },
    },
  });
  writeFileSync(join(folder, 'peer.conf'), configuration);
  const server = startProcess(findProgram('freeradius') ?? 'freeradius', ['-f', '-d', folder, '-n', 'peer']);
  const logged = (): string => (existsSync(log) ? readFileSync(log, 'utf8') : '');
  await waitUntil(server, () => logged().includes('Ready to process requests')).catch((cause: Error) => {
    const text = `FreeRADIUS did not start. It needs Debian's freeradius and freeradius-ldap. ${cause.message}`;
    throw new Error(`${text}\n${logged()}`, { cause });
  });
  const processes = { FreeRADIUS: [server.child.pid!], slapd: [slapd.pid()] };
  return { site, ports: { udp: port }, processes, stop: () => server.stop('SIGKILL') };
}
