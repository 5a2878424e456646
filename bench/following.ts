// What an idle core costs its directory, and how soon a disable and a deletion arrive.
import { readFileSync } from 'node:fs';
import { loadavg } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, createServer } from 'node:tls';
import Database from 'better-sqlite3';
import { BerReader } from 'ldapts';
import { bind } from '../dist/support/ports.js';
import { modify, names, remove } from '../test/harness/ldif.js';
import type { RunningProcess } from '../test/harness/processes.js';
import * as samba from '../test/harness/samba.js';
import { PEOPLE, startSlapd, type Slapd } from '../test/harness/slapd.js';
import { editCoreSettings } from './morning/ldap-site.js';
import { userName, usersLdif } from './population.js';
import { fanout, waitUntil } from './processes.js';
import { judge, median, round, show } from './report.js';
import { initSite } from './rig.js';

const SLAPD_USERS = 100_000;
/** Samba adds entries one by one, and slowly. */
const SAMBA_USERS = 300;
const IDLE_SECONDS = 60;
const TRIALS = 5;
const TICK_MS = 10;

type Server = Slapd | samba.Samba;

interface Followed {
  readonly server: Server;
  readonly core: RunningProcess;
  readonly site: string;
  readonly traffic: { bytes: number; requests: number };
  /** Gives another user at each call. */
  readonly nextUser: () => { name: string; dn: string };
  readonly disable: (dn: string) => string;
}

/** Stands between core and server, with the server's certificate, and counts what is inside TLS. */
async function startCountingRelay(server: Server): Promise<Pick<Followed, 'traffic'> & { url: string }> {
  const traffic = { bytes: 0, requests: 0 };
  const { hostname: host, port } = new URL(server.ldapsUrl);
  const [cert, key] = [readFileSync(server.caFile), readFileSync(join(server.folder, 'ldap.key'))];
  const relay = createServer({ cert, key, noDelay: true }, (client) => {
    const upstream = connect({ host, port: Number(port || 636), ca: cert }).setNoDelay();
    let rest: Buffer = Buffer.alloc(0);
    client.on('data', (data: Buffer) => {
      rest = Buffer.concat([rest, data]);
      for (let reader = new BerReader(rest); reader.readSequence() !== null && reader.remain >= reader.length;) {
        traffic.requests++;
        reader = new BerReader((rest = rest.subarray(reader.offset + reader.length)));
      }
    });
    for (const [from, to] of [[client, upstream] as const, [upstream, client] as const]) {
      from.on('data', (data: Buffer) => (traffic.bytes += data.length));
      from.on('error', () => to.destroy()).pipe(to);
    }
  });
  return { traffic, url: `ldaps://${host}:${await bind(relay.unref(), host, 0)}` };
}

async function follow(server: Server): Promise<Pick<Followed, 'server' | 'core' | 'site' | 'traffic'>> {
  const [{ site }, { traffic, url }] = [await initSite(''), await startCountingRelay(server)];
  // Samba runs as one process here, and answers nothing else during a search.
  editCoreSettings(site, { directory: { ...server.settings, urls: [url], connectSeconds: 30, requestSeconds: 30 } });
  const core = fanout(site, 'core');
  await waitUntil(core, () => /OBJ010I.* is done/.test(core.output()));
  return { server, core, site, traffic };
}

function processorMs(pid: number): number {
  const fields = readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1)!.split(' ');
  return (Number(fields[11]) + Number(fields[12])) * TICK_MS;
}

/** From the start of ldapmodify to the commit that puts the event in the journals. */
async function secondsUntil({ server, core, site }: Followed, name: string, ldif: string): Promise<number> {
  const database = new Database(join(site, 'data', 'core.db'), { readonly: true });
  const active = database.prepare('SELECT 1 FROM placements WHERE name_key = ? AND disabled = 0 AND delete_at IS NULL');
  const isActive = (): boolean => active.get(name.toLowerCase()) !== undefined;
  if (!isActive()) throw new Error(`${name} is not in the Platform Set.`);
  const began = performance.now();
  await server.apply(ldif);
  await waitUntil(core, () => !isActive());
  database.close();
  return (performance.now() - began) / 1000;
}

async function measure(label: string, followed: Followed): Promise<Record<string, number>> {
  const { server, traffic, nextUser, disable } = followed;
  await sleep(5000);
  const before = { ...traffic, ms: processorMs(server.pid()), at: performance.now() };
  await sleep(IDLE_SECONDS * 1000);
  const perSecond = (amount: number): number => round((amount * 1000) / (performance.now() - before.at));
  const idle = {
    bytes: perSecond(traffic.bytes - before.bytes),
    requests: perSecond(traffic.requests - before.requests),
    serverMs: perSecond(processorMs(server.pid()) - before.ms),
  };
  const [disables, deletions] = [[] as number[], [] as number[]];
  for (let trial = 0; trial < TRIALS; trial++) {
    const [one, other] = [nextUser(), nextUser()];
    disables.push(await secondsUntil(followed, one.name, disable(one.dn)));
    deletions.push(await secondsUntil(followed, other.name, remove(other.dn)));
  }
  const [disableWorst, deletionWorst] = [round(Math.max(...disables)), round(Math.max(...deletions))];
  const times = { disable: round(median(disables)), disableWorst, deletion: round(median(deletions)), deletionWorst };
  show(label, `${idle.bytes} bytes/s`, `${idle.requests} requests/s`, `server ${idle.serverMs} ms/s`);
  show('  median', `disable ${times.disable} s`, `deletion ${times.deletion} s`, `load ${round(loadavg()[0]!)}`);
  judge('  slowest disable, seconds', disableWorst, 'at most', 5);
  judge('  slowest deletion, seconds', deletionWorst, 'at most', 5);
  return { ...idle, ...times };
}

/** A restart of the server brings a sweep, which ends before the next change is read. */
async function measureSweep(followed: Followed): Promise<object> {
  const { server, traffic, nextUser, disable } = followed;
  const [before, { name, dn }] = [{ ...traffic }, nextUser()];
  await server.stop();
  await server.start();
  const seconds = round(await secondsUntil(followed, name, disable(dn)));
  const sweep = {
    megabytes: round((traffic.bytes - before.bytes) / 1e6),
    requests: traffic.requests - before.requests,
  };
  show('one sweep', `${sweep.megabytes} MB`, `${sweep.requests} requests`, `${seconds} s`);
  return { ...sweep, seconds };
}

export async function followingSlapd(): Promise<object> {
  const server = await startSlapd({ ldif: usersLdif(SLAPD_USERS), sizeLimit: 500, syncprov: true });
  let used = 0;
  const followed: Followed = {
    ...(await follow(server)),
    nextUser: () => ({ name: userName(++used), dn: `uid=${userName(used)},${PEOPLE}` }),
    disable: (dn) => modify(dn, 'replace', 'pwdAccountLockedTime', '000001010000Z'),
  };
  const contentSync = await measure(`slapd, ${SLAPD_USERS} users, syncprov`, followed);
  const sweep = await measureSweep(followed);
  await followed.core.stop();
  await server.close();
  return { following: { contentSync, sweep } };
}

export async function followingSamba(): Promise<object> {
  const users = names(SAMBA_USERS);
  const server = await samba.startSamba({ ldif: users.map((name) => samba.personLdif(name)).join('') });
  const followed: Followed = {
    ...(await follow(server)),
    nextUser: () => ({ name: users.at(-1)!, dn: samba.userDn(users.pop()!) }),
    disable: (dn) => modify(dn, 'replace', 'userAccountControl', `${0x222}`),
  };
  const noRight = await measure(`Samba, ${SAMBA_USERS} users, an ordinary account`, followed);
  await samba.showDeletedObjects(server);
  await waitUntil(followed.core, () => followed.core.output().includes('FOD060I'));
  const deletedObjects = await measure('the same with deleted objects', followed);
  await followed.core.stop();
  await server.close();
  return { followingSamba: { noRight, deletedObjects } };
}
