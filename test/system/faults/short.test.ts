// The short, seeded form of npm run faults.
import { describe, expect, it, vi } from 'vitest';
import { SCENARIOS } from './scenarios.js';
import { runScenario, until, type Scenario } from './trial.js';
import { startWorkload } from './workload/workload.js';

const OPTIONS = { seed: 1, short: true };
/** The others mount file systems, or wait for the servers' own time limits, which a starved machine upsets. */
const NAMES = ['kills', 'links', 'refused-writes', 'clock', 'password-flood', 'waiting-passwords'];

vi.setConfig({ testTimeout: 600_000, maxConcurrency: 3 });

/** Real servers, with two bugs put into their databases. The usual judges must find both. */
const sabotage: Scenario = {
  name: 'sabotage',
  summary: 'a run that must fail',
  async run(trial) {
    const workload = await startWorkload(trial);
    const { witness, rig, users } = workload;
    const [user] = users;
    await workload.pause();
    await user.settle();

    // ACF2 never replaces this user's stored password.
    witness.use('acf2', (database) =>
      database.exec(`CREATE TRIGGER stale BEFORE INSERT ON logonids WHEN new.name = '${user.name}'
        BEGIN SELECT RAISE(IGNORE); END`),
    );
    await user.settle();
    await rig.core.kill();
    await until('a local check', async () => (await user.logon(user.judge.retired.at(-1)!)).decidedBy === 'local');
    witness.use('acf2', (database) => database.exec('DROP TRIGGER stale'));

    // The core keeps events whose results it has, and ACF2 forgets that it applied them.
    witness.use('core', (database) =>
      database.exec('CREATE TRIGGER keep BEFORE DELETE ON events BEGIN SELECT RAISE(IGNORE); END'),
    );
    witness.use('acf2', (database) =>
      database.exec(`CREATE TRIGGER forget AFTER INSERT ON witness
        BEGIN UPDATE objects SET journal_id = 'another' WHERE event_id = new.id; END`),
    );
    await rig.core.start();
    await workload.administrator.act();
    await until('a second application', () => new Set(witness.applied()).size < witness.applied().length);
    witness.use('core', (database) => database.exec('DROP TRIGGER keep'));
    await workload.finish();
  },
};

describe.concurrent('under faults', () => {
  it.for(SCENARIOS.filter(({ name }) => NAMES.includes(name)))('$name', async (scenario, { skip }) => {
    const { verdict, reason, findings } = await runScenario(scenario, OPTIONS);
    if (verdict === 'skipped' && !process.env.FANOUT_REQUIRE_ALL) skip(reason);
    expect({ verdict, findings }).toEqual({ verdict: 'pass', findings: [] });
  });

  it('a site that is broken on purpose fails', async () => {
    const { verdict, findings } = await runScenario(sabotage, OPTIONS);
    expect(verdict).toBe('fail');
    expect(findings).toEqual(
      expect.arrayContaining([
        expect.stringMatching(/^USR1: the local check let in .* which was replaced$/),
        expect.stringMatching(/^Event \d+ \(\w+\) was applied ([2-9]|\d\d+) times$/),
      ]),
    );
  });
});
