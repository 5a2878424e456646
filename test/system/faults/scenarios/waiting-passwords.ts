import { setTimeout as sleep } from 'node:timers/promises';
import { askRunningGateway } from '../../../../src/gateway/operator/control.js';
import { cheapHash, modify, personWithPassword, userDn } from '../../../harness/ldif.js';
import { startRig } from '../rig/rig.js';
import { until, type Scenario } from '../trial.js';

const UNAVAILABLE = 3;
const passwordOf = (name: string, round: number) => `${name}-${round}${round % 3 === 2 ? ' as a phrase' : ''}`;

export const waitingPasswords: Scenario = {
  name: 'waiting-passwords',
  summary: 'kill -9 of the gateway while passwords wait to be hashed, then an outage',
  async run(trial) {
    const names = Array.from({ length: trial.short ? 8 : 24 }, (_, index) => `W${index}`);
    const ldif = names.map((name) => personWithPassword(name, passwordOf(name, 0))).join('');
    const rig = await startRig(trial, { ldif });
    const { gateway, core } = rig;
    const client = rig.openClient();
    trial.cleanups.push(() => client.close());
    const chance = trial.chance('killer');
    const waiting = async () => (await askRunningGateway(gateway.site, 'status')).passwords.waiting;
    const logon = async (name: string, password: string, by: 'directory' | 'local') => {
      let answer!: Awaited<ReturnType<typeof client.logon>>;
      await until(`the ${by} check of ${name}`, async () => {
        answer = await client.logon(name, password);
        return answer.decidedBy === by && answer.code !== 22;
      });
      return answer;
    };
    const allLogOn = async (round: number, by: 'directory' | 'local') => {
      const answers = await Promise.all(names.map((name) => logon(name, passwordOf(name, round), by)));
      const refused = names.filter((_, index) => !answers[index].ok);
      trial.fail(...refused.map((name) => `${name}: the ${by} check refused the password in force`));
    };

    const rounds = trial.short ? 2 : 20;
    await allLogOn(0, 'directory');
    for (let round = 1; round <= rounds; round++) {
      await until('the hashes to catch up', async () => (await waiting()) === 0);
      const change = (name: string) =>
        modify(userDn(name), 'replace', 'userPassword', cheapHash(passwordOf(name, round)));
      await rig.changeDirectory(names.map(change).join(''));
      await allLogOn(round, 'directory');
      // The first kill comes at once, so that some passwords do wait.
      if (round > 1) await sleep(chance.below(20 * names.length));
      await gateway.kill();
      await Promise.all([gateway.start(), core.kill()]);

      for (const name of names) {
        const [replaced, present] = [passwordOf(name, round - 1), passwordOf(name, round)];
        if ((await logon(name, replaced, 'local')).ok)
          trial.fail(`${name}: the local check let in ${replaced}, which was replaced`);
        else trial.count('replaced passwords refused');
        const { ok, code } = await logon(name, present, 'local');
        if (!ok && code !== UNAVAILABLE)
          trial.fail(`${name}: the local check gave code ${code} to the password in force`);
        trial.count(ok ? 'passwords hashed before a kill' : 'passwords that waited at a kill');
      }
      await core.start();
      await allLogOn(round, 'directory');
    }
    if (!trial.figures['passwords that waited at a kill']) trial.fail('No kill came while a password waited');

    // Those that a kill lost serve an outage again after one logon, hashed or not, and then outlast a restart.
    await core.kill();
    await allLogOn(rounds, 'local');
    await until('the hashes to catch up', async () => (await waiting()) === 0);
    await gateway.kill();
    await gateway.start();
    await allLogOn(rounds, 'local');
  },
};
