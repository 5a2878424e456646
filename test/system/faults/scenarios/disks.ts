import { setTimeout as sleep } from 'node:timers/promises';
import { findProgram } from '../../../harness/programs.js';
import { cannotMount } from '../rig/disk.js';
import { PARTS } from '../rig/rig.js';
import type { Server } from '../rig/server.js';
import { until, type Scenario, type Trial } from '../trial.js';
import { personWithPassword } from '../../../harness/ldif.js';
import { startWorkload, type Workload } from '../workload/workload.js';

/** Has logged on before and changes nothing, so needs no write. */
const [REGULAR, PASSWORD] = ['REGULAR', 'Regular-1'];
const ldif = personWithPassword(REGULAR, PASSWORD);
const COMPLAINT = /disk is full|disk I\/O error|file too large/i;

export const fullDisk: Scenario = {
  name: 'full-disk',
  summary: 'the disk of the gateway or the core fills up, and is freed again',
  obstacle: cannotMount,
  async run(trial) {
    const workload = await begin(trial, true);
    for (const server of rounds(trial, workload)) {
      const disk = workload.rig.disks.get(server.part)!;
      // A database reuses its log's pages, and its files do not grow until that is used up.
      emptyLogs(workload);
      disk.fill();
      await endure(trial, workload, server, () => disk.fill());
      disk.free();
      await workload.recovers();
    }
    for (const part of PARTS) {
      const disk = workload.rig.disks.get(part)!;
      await restartOn(trial, workload, workload.rig[part], /disk is full|disk I\/O/, () => {
        disk.fill();
        return () => disk.free();
      });
    }
    await workload.finish();
  },
};

export const refusedWrites: Scenario = {
  name: 'refused-writes',
  summary: 'every write of a running gateway or core fails, as when its disk turns read-only',
  obstacle: () => (findProgram('prlimit') ? undefined : 'not installed: prlimit'),
  async run(trial) {
    const workload = await begin(trial, false);
    for (const server of rounds(trial, workload)) {
      server.refuseWrites(true);
      await endure(trial, workload, server);
      server.refuseWrites(false);
      await workload.recovers();
    }
    await workload.finish();
  },
};

export const readOnlyDisk: Scenario = {
  name: 'read-only-disk',
  summary: 'the gateway or the core is killed, and starts again on a disk that is mounted read-only',
  obstacle: cannotMount,
  async run(trial) {
    const workload = await begin(trial, true);
    for (const part of PARTS) {
      const disk = workload.rig.disks.get(part)!;
      await restartOn(trial, workload, workload.rig[part], /disk is read-only/, () => {
        disk.remount('ro');
        return () => disk.remount('rw');
      });
    }
    await workload.finish();
  },
};

async function begin(trial: Trial, mounted: boolean) {
  const workload = await startWorkload(trial, { ldif, mounted });
  await until('a first logon', async () => (await workload.client.logon(REGULAR, PASSWORD)).ok);
  return workload;
}

function rounds(trial: Trial, { rig }: Workload) {
  return (trial.short ? PARTS : [...PARTS, ...PARTS, ...PARTS]).map((part) => rig[part]);
}

function emptyLogs({ witness }: Workload) {
  for (const name of ['acf2', 'core', 'directory'] as const) {
    witness.use(name, (database) => database.pragma('wal_checkpoint(TRUNCATE)'));
  }
}

/** The server must say what is wrong, and go on serving a user who needs no write. */
async function endure(trial: Trial, { client }: Workload, server: Server, keepUp = () => {}) {
  const from = server.output.length;
  const end = performance.now() + (trial.short ? 1500 : 5000);
  await until(`the ${server.part} to report its disk`, async () => {
    keepUp();
    const { ok, code, decidedBy } = await client.logon(REGULAR, PASSWORD);
    if (ok && decidedBy === 'directory') trial.count('repeat logons allowed while no write was possible');
    else trial.fail(`While the ${server.part} could not write, a repeat logon got code ${code} (${decidedBy})`);
    return performance.now() > end && COMPLAINT.test(server.output.slice(from));
  });
  trial.count(`spells without a disk, of the ${server.part}`);
  trial.say(`The ${server.part} said: ${firstLineWith(COMPLAINT, server.output.slice(from))}`);
}

/** The server may serve, or refuse to start with a message that names the cause. */
async function restartOn(trial: Trial, workload: Workload, server: Server, cause: RegExp, spoil: () => () => void) {
  await sleep(trial.chance(server.part).below(500));
  await server.kill();
  await workload.pause([workload.administrator]);
  const mend = spoil();
  const status = await server.tryToStart();
  trial.say(status === undefined ? `The ${server.part} started` : `The ${server.part} said: ${server.lastWords}`);
  if (status !== undefined && (status !== 1 || !cause.test(server.output))) {
    trial.fail(`The ${server.part} ended with status ${status}, and did not name the cause: ${server.lastWords}`);
  }
  trial.count('starts on a disk that takes no write');
  mend();
  if (status !== undefined) await server.start();
  workload.resume([workload.administrator]);
  await workload.recovers();
}

function firstLineWith(pattern: RegExp, text: string) {
  return text.split('\n').find((line) => pattern.test(line));
}
