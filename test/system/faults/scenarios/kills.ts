import { setTimeout as sleep } from 'node:timers/promises';
import { PARTS } from '../rig/rig.js';
import type { DatabaseName, Witness } from '../rig/witness.js';
import { comesTrue, type Scenario } from '../trial.js';
import { startWorkload } from '../workload/workload.js';

const KILLS_PER_COMPARISON = 10;
/** The gap between a commit and its acknowledgement is a few milliseconds, so chance alone would seldom find it. */
const MOMENTS: Record<string, DatabaseName | undefined> = {
  'at any moment': undefined,
  'just after the directory wrote a password': 'directory',
  'just after the core journalled an event': 'core',
  'just after ACF2 applied an event': 'acf2',
};

export const kills: Scenario = {
  name: 'kills',
  summary: 'kill -9 of the gateway or the core, during provisioning and password changes',
  async run(trial) {
    const workload = await startWorkload(trial);
    const { rig, witness, users } = workload;
    const chance = trial.chance('killer');
    const total = trial.short ? 5 : 200;
    for (let kill = 1; kill <= total; kill++) {
      const server = rig[chance.pick(PARTS)];
      const moment = chance.pick(Object.keys(MOMENTS));
      const [delayMs, downMs, strikesEarly] = [chance.below(1000), chance.below(300), chance.below(10) === 0];
      await sleep(delayMs);
      if (MOMENTS[moment]) await nextCommit(witness, MOMENTS[moment]);
      trial.count(`kills of the ${server.part}`);
      trial.count('kills with a password change under way', Number(users.some(({ isChanging }) => isChanging)));
      trial.count('kills of a server that was still starting', Number(!server.isReady));
      await server.kill();
      await sleep(downMs);
      server.launch();

      const compares = kill % KILLS_PER_COMPARISON === 0 || kill === total;
      if (compares || !strikesEarly) await Promise.all(PARTS.map((part) => rig[part].ready()));
      if (!compares) continue;
      await workload.recovers();
      trial.say(`${kill} kills: ACF2 matches the model`);
    }
    await workload.finish();
  },
};

async function nextCommit(witness: Witness, name: DatabaseName) {
  const database = witness.open(name);
  const last = database.prepare('SELECT max(rowid) FROM witness').pluck();
  const before = last.get();
  await comesTrue(() => last.get() !== before, { limitMs: 2000, everyMs: 1 });
  database.close();
}
