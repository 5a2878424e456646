// A slapd, and a site on it whose users have logonids and have never logged on. Each trial starts from a copy of that.
import { appendFileSync, cpSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import Database from 'better-sqlite3';
import { freePorts } from '../../dist/support/ports.js';
import type { RunningProcess } from '../../test/harness/processes.js';
import { scratch } from '../../test/harness/scratch.js';
import { startSlapd, type Slapd } from '../../test/harness/slapd.js';
import { populationLdif, userName } from '../population.js';
import { fanout, waitUntil } from '../processes.js';
import { UDP_SECRET } from '../radius-caller.js';
import { initSite } from '../rig.js';
import { WARM_UP_USERS, type MeasuredServer } from './measure.js';

export interface RunningSite extends MeasuredServer {
  readonly gateway: RunningProcess;
  stop(signal?: NodeJS.Signals): Promise<void>;
}

interface StartOptions {
  /** Whether to wait until the Receiver has no more events. Default: yes. */
  readonly awaitsSync?: boolean;
  /** Starts a second core, after the first. */
  readonly another?: () => Promise<RunningProcess>;
}

export function editCoreSettings(site: string, settings: object): void {
  const file = join(site, 'core.json');
  writeFileSync(file, JSON.stringify({ ...JSON.parse(readFileSync(file, 'utf8')), ...settings }));
}

const directoryOf = (slapd: Slapd): object => ({ ...slapd.settings, passwordStamps: true });

export class LdapSite {
  readonly #copy = join(scratch(), 'site');

  private constructor(
    readonly slapd: Slapd,
    readonly site: string,
    readonly ports: MeasuredServer['ports'],
  ) {}

  /** With `provisioned`, the Full Sync is stopped once that many have their logonids. It goes on at the next start. */
  static async create(users: number, provisioned?: number): Promise<LdapSite> {
    const slapd = await startSlapd({ ldif: populationLdif(WARM_UP_USERS + users), sizeLimit: 500 });
    const [{ site, port }, udp] = [await initSite(''), await freePorts(1)];
    editCoreSettings(site, { directory: directoryOf(slapd) });
    writeFileSync(join(site, 'radius.secret'), UDP_SECRET, { mode: 0o600 });
    const made = new LdapSite(slapd, site, { udp, logon: port });
    made.addStatements(
      `RADIUS 127.0.0.1 PORT ${udp}`,
      'RADIUS.CLIENT BENCH ADDRESS 127.0.0.1',
      'RADIUS.CLIENT BENCH SECRETFILE radius.secret',
    );
    const running = await made.start({ awaitsSync: provisioned === undefined });
    const last = userName(WARM_UP_USERS + (provisioned ?? users) - 1);
    await waitUntil(running.gateway, () => made.countLogonids(`name = '${last}'`) > 0);
    await running.stop('SIGTERM');
    cpSync(site, made.#copy, { recursive: true });
    return made;
  }

  addStatements(...statements: string[]): void {
    appendFileSync(join(this.site, 'ASCPARMS', 'ASCPRM00'), `${statements.join('\n')}\n`);
  }

  /** Forgets every logon since the site was made. Nothing may be running. `directory` adds to those settings. */
  reset(directory: object = {}): this {
    rmSync(this.site, { recursive: true });
    cpSync(this.#copy, this.site, { recursive: true });
    editCoreSettings(this.site, { directory: { ...directoryOf(this.slapd), ...directory } });
    return this;
  }

  /** Resolves once the core has made the Trawl that follows its start, and the gateway is ready. */
  async start({ awaitsSync = true, another }: StartOptions = {}): Promise<RunningSite> {
    const core = fanout(this.site, 'core');
    await core.waitFor(/OBJ010I/);
    return this.#startGateway(another ? [core, await another()] : [core], awaitsSync);
  }

  /** Read from ACF2's own file, so that the answer is what a crash would leave. */
  countLogonids(condition = 'true'): number {
    const database = new Database(join(this.site, 'data', 'acf2.db'), { readonly: true });
    try {
      return database.prepare(`SELECT count(*) FROM logonids WHERE ${condition}`).pluck().get() as number;
    } finally {
      database.close();
    }
  }

  async #startGateway(cores: readonly RunningProcess[], awaitsSync: boolean): Promise<RunningSite> {
    const gateway = fanout(this.site, 'gateway');
    await gateway.waitFor(/ASC0001I/);
    await gateway.waitFor(new RegExp(`(FOG010I[^]*){${cores.length}}`));
    if (awaitsSync) await gateway.waitFor(/FOR004I/);
    const pids = (...all: RunningProcess[]): number[] => all.map(({ child }) => child.pid!);
    return {
      site: this.site,
      ports: this.ports,
      processes: { gateway: pids(gateway), core: pids(...cores), slapd: [this.slapd.pid()] },
      gateway,
      output: () => [gateway, ...cores].map((each) => each.output().slice(-1500)).join('\n'),
      async stop(signal = 'SIGKILL') {
        for (const each of [gateway, ...cores]) await each.stop(signal);
      },
    };
  }
}
