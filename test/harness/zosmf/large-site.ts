// A site with a running core and no Receiver, and a stand-in host that already has a logonid for each of its users.
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { roleKey } from '../../../src/acf2/model/sysids.js';
import { freePorts } from '../../../src/support/ports.js';
import { SERVICE } from '../batch-acf2.js';
import { atEnd } from '../cleanup.js';
import { startFanout } from '../cli.js';
import { scratch } from '../scratch.js';
import { groupLdif, personLdif } from '../slapd.js';
import { jobDocument } from './documents.js';
import { ZosmfStandIn } from './stand-in.js';

const GROUP_SIZE = 50;

export const logonidOf = (index: number) => `U${String(index).padStart(7, '0')}`;

/** For each 2,000 users or part of that there are two groups of 50: G0 has the first users, G1 the next, and so on. */
export async function largeSite(users: number, statements: string[] = [], sysid?: string) {
  const names = Array.from({ length: users }, (_, index) => logonidOf(index));
  const groups = Array.from({ length: 2 * Math.ceil(users / 2000) }, (_, index) => {
    return [`G${index}`, names.slice(index * GROUP_SIZE, (index + 1) * GROUP_SIZE)] as const;
  });
  const standIn = await ZosmfStandIn.start();
  atEnd(() => standIn.close());
  const used = { TSO: true, 'ACC-CNT': 12, 'ACC-DATE': '2026-01-20', 'ACC-TIME': '09:15' };
  standIn.acf2.fill({
    logonids: Object.fromEntries(names.map((name) => [name, { NAME: `Sample ${name}`, ...used }])),
    roles: Object.fromEntries(groups.map(([name, members]) => [roleKey(name, sysid), members])),
  });
  await standIn.acf2.acf('DELETE SECADM');

  const folder = scratch();
  const [site, ldif] = [join(folder, 'site'), join(folder, 'users.ldif')];
  const fanout = (...args: string[]) => startFanout(['--site', site, ...args]);
  const entries = [...names.map((name) => personLdif(name)), ...groups.map(([name, uids]) => groupLdif(name, uids))];
  writeFileSync(ldif, entries.join(''));
  await fanout('init', '--port', `${await freePorts()}`, '--users', ldif).succeeds();
  writeFileSync(join(site, 'zosmf.pem'), standIn.ca);
  writeFileSync(join(site, 'zosmf.password'), `${SERVICE.password}\n`, { mode: 0o600 });
  const zosmf = [`ZOSMF.USER ${SERVICE.user}`, 'ZOSMF.PASSWORDFILE zosmf.password', 'ZOSMF.CA zosmf.pem'];
  if (sysid) zosmf.push(`ACF2.SYSID ${sysid}`);
  appendFileSync(join(site, 'ASAMCONF'), `${[`ZOSMF ${standIn.url}`, ...zosmf, ...statements].join('\n')}\n`);
  const core = fanout('core');
  await core.waitFor(/OBJ010I/);
  return { standIn, fanout, core, folder };
}

/** Each job has ended by the time that its submission is answered, which saves the client its pause before a poll. */
export function endJobsAtOnce(standIn: ZosmfStandIn) {
  const before = standIn.meddle;
  standIn.meddle = async ({ kind }, serve) => {
    const reply = await serve();
    if (kind !== 'submit' || reply.status !== 201) return reply;
    await standIn.initiate();
    return { ...reply, body: jobDocument(standIn.submitted.at(-1)!) };
  };
  return () => void (standIn.meddle = before);
}
