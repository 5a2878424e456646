// The rows that share one directory and one site.
import { setTimeout as sleep } from 'node:timers/promises';
import { memoryOf } from '../../test/harness/processes.js';
import type { LdapSite } from './ldap-site.js';
import { medianRound, onceEach, type LoadGenerator, type LoadShape } from './measure.js';
import { startPeer } from './peer.js';
import { figure, type Measurement, type MorningTable } from './table.js';

export interface MorningRun {
  readonly users: number;
  readonly rounds: number;
  readonly earlier?: string | undefined;
  readonly table: MorningTable;
  readonly load: LoadGenerator;
  /** The site of `users` users. It is made once. */
  readonly usualSite: () => Promise<LdapSite>;
}

export const LABELS = { peer: 'FreeRADIUS with rlm_ldap', udp: 'RADIUS', logon: 'First LOGONs ever' } as const;
export const KINDS = ['udp', 'logon'] as const;
export const AT_ONCE = 1000;
/** When no password has been stored for this long, the rest are taken to have been given up. */
const STALLED_SECONDS = 15;

/** Nothing of ours runs meanwhile, so that no hashing takes the processor from it. */
export async function measurePeer({ load }: MorningRun, site: LdapSite, shape: LoadShape): Promise<Measurement> {
  const peer = await startPeer(site.slapd, site.site);
  await load.warmUp(peer, 'udp');
  return load.measure(peer, shape).finally(() => peer.stop());
}

/** With new processes, on a site where nobody has logged on yet. */
export async function measureOurs(
  { load }: MorningRun,
  site: LdapSite,
  shape: LoadShape,
): Promise<Measurement & { gatewayMb: number }> {
  const running = await site.reset().start();
  await load.warmUp(running, shape.kind);
  const measurement = { ...(await load.measure(running, shape)), gatewayMb: memoryOf(running.gateway).peak };
  await running.stop();
  return measurement;
}

/** The figure of an earlier row, or else one round now. */
export async function usualFigure(run: MorningRun, which: keyof typeof LABELS): Promise<Measurement> {
  const known = run.table.measurements[LABELS[which]];
  if (known) return known;
  const measure = which === 'peer' ? measurePeer : measureOurs;
  const shape = onceEach(which === 'peer' ? 'udp' : which, run.users);
  return run.table.add(LABELS[which], await measure(run, await run.usualSite(), shape));
}

export async function radius(run: MorningRun): Promise<void> {
  const [{ table }, site, shape] = [run, await run.usualSite(), onceEach('udp', run.users)];
  const [peers, ours]: [Measurement[], Measurement[]] = [[], []];
  for (let round = 0; round < run.rounds; round++) {
    peers.push(await measurePeer(run, site, shape));
    ours.push(await measureOurs(run, site, shape));
  }
  const [peer, our] = [table.add(LABELS.peer, medianRound(peers)), table.add(LABELS.udp, medianRound(ours))];
  table.judge('RADIUS, rate against FreeRADIUS', our.perSecond / peer.perSecond, 'at least', 1);
  table.judge('RADIUS, p99 against FreeRADIUS', our.p99 / peer.p99, 'at most', 2);
  const ratios = ours.map(({ perSecond }, round) => figure(perSecond / peers[round]!.perSecond));
  table.note('RADIUS, rate against FreeRADIUS in each round', ratios.join(', '));
}

export async function firstLogons(run: MorningRun): Promise<void> {
  const [{ table, load }, site, peer] = [run, await run.usualSite(), await usualFigure(run, 'peer')];
  const running = await site.reset().start();
  await load.warmUp(running, 'logon');
  const first = table.add(LABELS.logon, await load.measure(running, onceEach('logon', run.users)));
  table.judge(`${LABELS.logon}, against FreeRADIUS`, first.perSecond / peer.perSecond, 'at least', 0.5);
  await running.stop();
  await afterRestart(run, site, 'First LOGONs after a kill, with hashes still owed');
}

/** With no warm-up. */
async function afterRestart(run: MorningRun, site: LdapSite, label: string): Promise<void> {
  const [peer, running] = [await usualFigure(run, 'peer'), await site.start()];
  const { perSecond } = run.table.add(label, await run.load.measure(running, onceEach('logon', run.users)));
  await running.stop();
  run.table.judge(`${label}, against FreeRADIUS`, perSecond / peer.perSecond, 'at least', 0.5);
}

export async function burst(run: MorningRun): Promise<void> {
  const [{ table }, site] = [run, await run.usualSite()];
  const atOnce = { connections: Math.min(AT_ONCE, run.users), countsRefusals: true };
  const suffix = `${figure(atOnce.connections)} at once`;
  table.add(`${LABELS.peer}, ${suffix}`, await measurePeer(run, site, { ...onceEach('udp', run.users), ...atOnce }));
  for (const kind of KINDS) {
    const label = `${LABELS[kind]}, ${suffix}`;
    const { refused, p99 } = table.add(
      label,
      await measureOurs(run, site, { ...onceEach(kind, run.users), ...atOnce }),
    );
    table.judge(`${label}, refused`, refused, 'at most', 0);
    table.judge(`${label}, p99 in ms`, p99, 'at most', 2000);
  }
}

export async function catchUp(run: MorningRun): Promise<void> {
  const [{ table, load, users }, site] = [run, await run.usualSite()];
  const running = await site.reset().start();
  const hashes = (): number => site.countLogonids(`name GLOB 'U[0-9]*' AND secrets LIKE '%$scrypt$%'`);
  if (hashes() > 0) throw new Error('Logonids have hashes before any logon, so a count of them shows nothing.');
  const began = performance.now();
  await load.measure(running, onceEach('logon', users));
  let [stored, storedAt] = [0, performance.now()];
  while (stored < users && performance.now() - storedAt < STALLED_SECONDS * 1000) {
    await sleep(500);
    const count = hashes();
    if (count > stored) [stored, storedAt] = [count, performance.now()];
  }
  const seconds = figure((storedAt - began) / 1000);
  table.note('Stored passwords, from the first LOGON', `${figure(stored)} of ${figure(users)} in ${seconds} s`);
  await running.stop('SIGTERM');
  await afterRestart(run, site, 'First LOGONs after a restart');
}
