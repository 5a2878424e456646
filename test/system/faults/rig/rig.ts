// A core and a gateway as on two machines: each has its own process, folder, disk and clock.
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { EmbeddedAcf2 } from '../../../../src/acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../../../src/acf2/embedded/processor.js';
import { createSite } from '../../../../src/site/create/create-site.js';
import { PooledClient } from '../../../../src/client/client.js';
import { ServerPool } from '../../../../src/client/pool.js';
import { EmbeddedDirectory } from '../../../../src/core/directory/embedded/embedded-directory.js';
import { embeddedSettingsSchema } from '../../../../src/core/directory/embedded/settings.js';
import { writeCoreSettings } from '../../../../src/core/settings/settings.js';
import { DEFAULT_CODE_PAGE } from '../../../../src/protocol/ebcdic.js';
import { silentLog } from '../../../../src/support/log.js';
import { freePorts } from '../../../../src/support/ports.js';
import { Site } from '../../../../src/support/site.js';
import { issueCredentials, type CertificateGrant } from '../../../../src/transport/authority.js';
import { loadCredentials, type TlsCredentials } from '../../../../src/transport/credentials.js';
import { until, type Trial } from '../trial.js';
import { Disk } from './disk.js';
import { Proxy } from './proxy.js';
import { Server, type Part } from './server.js';

export const PARTS: readonly Part[] = ['gateway', 'core'];
// With no history a change costs few hashes, so that many fit between two faults.
const DIRECTORY = embeddedSettingsSchema.parse({ type: 'embedded', history: 0, lockoutTries: 0 });

const HASTY = 'AUTH.TIMEOUT 1\nAUTH.DEADLINE 3\n';
/** The short form runs beside other tests, and a starved core must not pass for a dead one. */
const PATIENT = 'AUTH.TIMEOUT 40\nAUTH.DEADLINE 40\n';

export interface RigOptions {
  readonly ldif: string;
  /** Both links pass through a proxy, and time-outs are short. */
  readonly proxied?: boolean;
  /** Each server's folder is a tmpfs. */
  readonly mounted?: boolean;
  /** Changes the site before it is copied to the two servers. */
  readonly prepare?: (site: Site, key: Buffer) => unknown;
}

export type Rig = Awaited<ReturnType<typeof startRig>>;

/** Resolves once the first sync is done. */
export async function startRig(trial: Trial, options: RigOptions) {
  const { root, disks } = makeFolders(trial, options.mounted);
  const port = await freePorts(2);
  const ports = { core: port, gateway: port + 1 };
  const users = { bytes: Buffer.from(options.ldif), source: 'the population' };
  const { site, key } = await createSite({ folder: join(root, 'site'), port, users });
  const proxies = options.proxied
    ? { core: await new Proxy(ports.core).open(), gateway: await new Proxy(ports.gateway).open() }
    : undefined;
  trial.cleanups.push(() => PARTS.forEach((part) => proxies?.[part].close()));
  await configure(site, port, proxies?.core.port ?? port, proxies ? HASTY : trial.short ? PATIENT : '');
  await options.prepare?.(site, key);

  const [gateway, core] = PARTS.map((part) => {
    cpSync(site.root, join(root, part), { recursive: true });
    const server = new Server(trial, part, new Site(join(root, part)));
    trial.cleanups.push(() => server.kill());
    return server;
  });
  await Promise.all([core.start(), gateway.start()]);
  await until('the first sync', () => /FOR004I.* after [1-9]/.test(gateway.output));

  const authority = { cert: readFileSync(site.credentials('core').ca, 'utf8'), key: readFileSync(site.caKey, 'utf8') };
  return {
    ...{ core, gateway, ports, key, proxies, disks },
    issue: (grant: CertificateGrant) => issueCredentials(authority, grant),

    /** The product's own client, but quick to dial again. */
    openClient(credentials: TlsCredentials = loadCredentials(site.credentials('client'))) {
      const servers = [{ host: '127.0.0.1', port: proxies?.gateway.port ?? ports.gateway, pref: 1 }];
      const times = { timeoutMs: proxies ? 4000 : 45_000, deadlineMs: proxies ? 8000 : 45_000, probeMs: 100 };
      return new PooledClient(new ServerPool({ servers, credentials, key, codePage: DEFAULT_CODE_PAGE, ...times }));
    },

    /** As an administrator's command does, from a process other than the core's. */
    async changeDirectory(ldif: string) {
      const directory = new EmbeddedDirectory(core.site.database('directory'), DIRECTORY, silentLog);
      try {
        await directory.manager.importLdif(ldif);
      } finally {
        await directory.close();
      }
    },
  };
}

function makeFolders(trial: Trial, mounted = false) {
  const root = mkdtempSync(join(tmpdir(), 'fanout-faults-'));
  const disks = new Map<Part, Disk>();
  const remove = () => {
    process.off('exit', remove);
    for (const disk of disks.values()) disk.unmount();
    rmSync(root, { recursive: true, force: true, maxRetries: 5 });
  };
  process.on('exit', remove);
  trial.cleanups.push(remove);
  for (const part of PARTS) {
    mkdirSync(join(root, part), { mode: 0o700 });
    if (mounted) disks.set(part, new Disk(join(root, part)));
  }
  return { root, disks };
}

async function configure(site: Site, port: number, dialledPort: number, timeouts: string) {
  const pace = { pollSeconds: 0.05, leaseSeconds: timeouts === HASTY ? 3 : 10, deletionGuard: { share: 1 } };
  writeCoreSettings(site, {
    listen: { port },
    web: { port: 0 },
    directory: DIRECTORY,
    deletePendingSeconds: 0,
    ...pace,
  });
  for (const member of [join(site.ascparms, 'ASCPRM00'), site.asamconf]) {
    const text = readFileSync(member, 'utf8').replace(`PORT ${port}`, `PORT ${dialledPort}`);
    writeFileSync(member, `${text}AUTH.PROBE 0.1\n${timeouts}`);
  }
  await turnLockoutOff(site);
}

/** A locked logonid refuses every password, and would hide a stale one. */
export async function turnLockoutOff(site: Site) {
  const acf2 = EmbeddedAcf2.open(site.database('acf2'));
  const { failed, lines } = await runAcf(acf2, 'SET CONTROL(GSO)\nCHANGE PSWD PASSLMT(32767)\nF ACF2,REFRESH(PSWD)');
  acf2.close();
  if (failed) throw new Error(lines.join('\n'));
}
