// The rows that need another site: a larger one, one in the middle of a Full Sync, and one on PostgreSQL.
import { cpSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { freePorts } from '../../dist/support/ports.js';
import { startPostgres } from '../../test/harness/postgres.js';
import { scratch } from '../../test/harness/scratch.js';
import { LOGON_USERS, populationLdif } from '../population.js';
import { fanout, fanoutOf, waitUntil } from '../processes.js';
import { initSite, startRig } from '../rig.js';
import { AT_ONCE, KINDS, LABELS, measureOurs, usualFigure, type MorningRun } from './first-logons.js';
import { editCoreSettings, LdapSite, type RunningSite } from './ldap-site.js';
import { medianRound, onceEach, WARM_UP_USERS, type LoadShape, type MeasuredServer } from './measure.js';
import { figure, type Measurement } from './table.js';

export async function large(run: MorningRun): Promise<void> {
  const [{ table }, users] = [run, run.users * 10];
  const site = await LdapSite.create(users);
  for (const kind of KINDS) {
    const [label, usual] = [`${LABELS[kind]}, ${figure(users)} users`, await usualFigure(run, kind)];
    const measurement = await measureOurs(run, site, onceEach(kind, users));
    table.add(label, measurement);
    table.judge(`${label}, against ${figure(run.users)}`, measurement.perSecond / usual.perSecond, 'at least', 0.75);
    table.judge(`${label}, the gateway's peak in MB`, measurement.gatewayMb, 'at most', 300);
  }
  await site.slapd.close();
}

/** Both trials are on the same site, stopped part of the way through its Full Sync. One has no Receiver. */
export async function duringSync(run: MorningRun): Promise<void> {
  const { table, load, users } = run;
  const atOnce = { connections: Math.min(AT_ONCE, users), countsRefusals: true };
  const loads: [string, LoadShape][] = [
    ['Repeat LOGONs', { kind: 'logon', users: WARM_UP_USERS, calls: 2 * users }],
    [LABELS.udp, onceEach('udp', users)],
    [LABELS.logon, onceEach('logon', users, users)],
    [`${LABELS.logon}, ${figure(atOnce.connections)} at once`, { ...onceEach('logon', users, 2 * users), ...atOnce }],
  ];
  const site = await LdapSite.create(23 * users, 3 * users);
  // A sweep for deleted entries would fall into one trial and not the other.
  const reset = (): LdapSite => site.reset({ sweepSeconds: 3600 });
  const trial = async (running: RunningSite): Promise<Measurement[]> => {
    for (const kind of KINDS) await load.warmUp(running, kind);
    const measurements = [];
    for (const [, shape] of loads) measurements.push(await load.measure(running, shape));
    await running.stop();
    return measurements;
  };
  rmSync(join(reset().site, 'ASAMCONF'));
  const idle = await trial(await site.start({ awaitsSync: false }));

  const before = reset().countLogonids();
  const running = await site.start({ awaitsSync: false });
  await waitUntil(running.gateway, () => site.countLogonids() > before);
  const [began, synced] = [performance.now(), site.countLogonids()];
  const during = await trial(running);
  const seconds = (performance.now() - began) / 1000;
  const syncRate = (site.countLogonids() - synced) / seconds;
  await site.slapd.close();
  const endedEarly = running.gateway.output().includes('FOR004I');

  loads.forEach(([label], at) => {
    const without = table.add(`${label}, before the Full Sync`, idle[at]!);
    const beside = table.add(`${label}, during it`, during[at]!);
    const measure = `${label}, during a Full Sync of ${figure(20 * users)} against idle`;
    if (endedEarly) table.note(measure, 'none: the sync ended before the logons did');
    else table.judge(measure, beside.perSecond / without.perSecond, 'at least', 0.5);
  });
  table.note('That Full Sync meanwhile', `${figure(syncRate)} users a second`);
}

export async function postgres(run: MorningRun): Promise<void> {
  const [{ table, load }, site, peer] = [run, await run.usualSite(), await usualFigure(run, 'peer')];
  const server = await startPostgres({ durable: true });
  for (const kind of KINDS) {
    await fanout(site.reset().site, 'admin', 'database', 'move', (await server.createDatabase()).url).succeeds();
    const [second, port] = [join(scratch(), 'site'), await freePorts(2)];
    site.addStatements(`AUTHENTICATION 127.0.0.1 PORT ${port} PREF 1`);
    const running = await site.start({
      another: async () => {
        cpSync(site.site, second, { recursive: true });
        editCoreSettings(second, { listen: { host: '127.0.0.1', port }, web: { host: '127.0.0.1', port: port + 1 } });
        const core = fanout(second, 'core');
        await core.waitFor(/AUDG001I/);
        return core;
      },
    });
    await load.warmUp(running, kind);
    const label = `${LABELS[kind]}, two cores on PostgreSQL`;
    const { perSecond } = table.add(label, await load.measure(running, onceEach(kind, run.users)));
    table.note(`${label}, against FreeRADIUS`, figure(perSecond / peer.perSecond));
    await running.stop();
  }
  await server.close();
}

const REPEAT_ROUNDS = 7;

/** This version and an earlier one take turns. */
export async function repeatChecks({ table, load, earlier }: MorningRun): Promise<void> {
  const label = 'Repeat checks on the embedded directory';
  const versions = [{ label, command: fanout }];
  if (earlier !== undefined) versions.push({ label: `${label}, the earlier version`, command: fanoutOf(earlier) });
  const sides = [];
  for (const version of versions) {
    const rig = await startRig(await initSite(populationLdif(LOGON_USERS), version.command), version.command);
    const processes = { gateway: [rig.gateway.child.pid!], core: [rig.core.child.pid!] };
    const server: MeasuredServer = { site: rig.site, ports: { check: rig.port }, processes };
    await load.measure(server, { kind: 'check', seconds: 2 });
    sides.push({ ...version, rig, server, rounds: [] as Measurement[] });
  }
  for (let round = 0; round < REPEAT_ROUNDS; round++)
    for (const { server, rounds } of sides) rounds.push(await load.measure(server, { kind: 'check', seconds: 0.75 }));
  for (const { rig } of sides) await rig.stop();
  const [now, then] = sides.map((side) => table.add(side.label, medianRound(side.rounds)).perSecond);
  if (then !== undefined) table.judge(`${label}, against the earlier version`, now! / then, 'at least', 1);
}
