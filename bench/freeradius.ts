// FreeRADIUS twice: a RadSec proxy, and the home server behind it. It has no log and one password for everybody.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';

export const RADIUS_SECRET = 'radsec';
export const RADIUS_PASSWORD = 'Bench-pw';

type Section = { readonly [name: string]: string | number | Section };

export function formatSection(section: Section): string {
  return Object.entries(section)
    .map(([name, value]) => {
      if (typeof value === 'object') return `${name} {\n${formatSection(value)}}\n`;
      return value === '' ? `${name}\n` : `${name} = ${value}\n`;
    })
    .join('');
}

/** Writes home.conf and proxy.conf. The proxy listens on `port`, and the home server on the next. */
export function writeRadiusFiles(folder: string, site: string, port: number): void {
  const certs = join(site, 'certs');
  const tls = {
    ca_file: `${certs}/ca.pem`,
    certificate_file: `${certs}/core.pem`,
    private_key_file: `${certs}/core.key`,
    fragment_size: 8192,
  };
  const loopback = { ipaddr: '127.0.0.1' };
  const limit = { max_connections: 0 };
  const write = (name: string, at: number, top: Section, policy: Section): void => {
    const listenerTls = { ...tls, require_client_cert: 'yes', tls_max_version: '"1.3"' };
    const listen = { ...loopback, port: at, type: 'auth', proto: 'tcp', clients: 'radsec', limit, tls: listenerTls };
    const server = {
      ...{ prefix: '/usr', libdir: '/usr/lib/freeradius', logdir: folder, run_dir: folder },
      ...{ max_requests: 65_536, cleanup_delay: 0, log: { destination: 'stderr' } },
      'thread pool': { start_servers: 4, max_servers: 4, min_spare_servers: 1, max_spare_servers: 4 },
      modules: { pap: {} },
      'clients radsec': { 'client bench': { ...loopback, proto: 'tls', secret: RADIUS_SECRET, limit } },
      ...top,
      'server default': { listen, ...policy },
    };
    writeFileSync(join(folder, `${name}.conf`), formatSection(server));
  };
  write(
    'home',
    port + 1,
    { proxy_requests: 'no' },
    {
      authorize: { 'update control': { [`&Cleartext-Password := "${RADIUS_PASSWORD}"`]: '' }, pap: '' },
      authenticate: { 'Auth-Type PAP': { pap: '' } },
    },
  );
  const home = {
    ...loopback,
    port: port + 1,
    type: 'auth',
    proto: 'tcp',
    secret: RADIUS_SECRET,
    status_check: 'none',
    tls,
  };
  write(
    'proxy',
    port,
    {
      proxy_requests: 'yes',
      'home_server home': home,
      'home_server_pool homes': { type: 'fail-over', home_server: 'home' },
      'realm home': { auth_pool: 'homes' },
    },
    { authorize: { 'update control': { '&Proxy-To-Realm := "home"': '' } } },
  );
}
