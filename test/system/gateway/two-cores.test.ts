// Two real cores in processes of their own, and kill -9 with logons in flight.
import { cpSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as pause } from 'node:timers/promises';
import { expect, it, onTestFinished } from 'vitest';
import { createSite } from '../../../src/site/create/create-site.js';
import { writeDefaultCoreSettings } from '../../../src/core/settings/settings.js';
import { startGateway } from '../../../src/gateway/gateway.js';
import { openSiteClient } from '../../../src/gateway/operator/site-client.js';
import { silentLog } from '../../../src/support/log.js';
import { freePorts } from '../../../src/support/ports.js';
import { Site } from '../../../src/support/site.js';
import { startFanout } from '../../harness/cli.js';
import { scratch } from '../../harness/scratch.js';
import { eventually } from '../../harness/wait.js';

const MAX_LOGONS = 200_000;
/** Wrong passwords are tried only where they cannot cause a lockout, which would change the right verdict. */
const CASES = [
  ['ALICE', 'ALICE first', '0 directory'],
  ['BOB', 'BOB first', '0 directory'],
  ['DAVE', 'DAVE first', '5 directory'],
  ['ERIN', 'a guess', '6 directory'],
] as const;

it('killing the preferred core loses no logon and gives no wrong verdict, and traffic returns when it does', async () => {
  const [folder, port] = [scratch(), await freePorts(6)];
  const { site } = await createSite({ folder: join(folder, 'a'), port, samplePassword: (name) => `${name} first` });
  const other = new Site(join(folder, 'b'));
  cpSync(site.root, other.root, { recursive: true });
  writeDefaultCoreSettings(other, port + 3);
  const member = site.path('ASCPARMS', 'ASCPRM00');
  const more = `AUTHENTICATION 127.0.0.1 PORT ${port + 3} PREF 2\nAUTH.TIMEOUT 30\nAUTH.DEADLINE 60\n`;
  writeFileSync(member, readFileSync(member, 'utf8') + more);
  const startCore = ({ root }: Site) => startFanout(['--site', root, 'core']);
  const preferred = startCore(site);
  startCore(other);
  const gateway = await startGateway({ site, log: silentLog, audit: silentLog });
  const client = await openSiteClient(site);
  onTestFinished(() => client.close().then(() => gateway.close()));
  const cores = () => gateway.status().cores;
  await gateway.firstSync;
  await eventually(() => expect(cores().map(({ state }) => state)).toEqual(['up', 'up']));

  const wrong: string[] = [];
  let done = 0;
  let stop = false;
  const load = Array.from({ length: 16 }, async (_, worker) => {
    const [user, password, expected] = CASES[worker % CASES.length]!;
    for (; !stop && done < MAX_LOGONS; done++) {
      const { code, decidedBy, messages } = await client.logon(user, password);
      if (`${code} ${decidedBy}` !== expected) wrong.push(`${user}: ${code} ${decidedBy} ${messages[0]?.id}`);
      await pause(20);
    }
  });
  const answersMore = async (index: number) => {
    const before = cores()[index]!.answered;
    await eventually(() => expect(cores()[index]!.answered).toBeGreaterThan(before + 200));
  };

  await answersMore(0);
  // Frozen first, so that the kill is sure to find requests in flight.
  preferred.child.kill('SIGSTOP');
  await eventually(() => expect(cores()[0]!.inFlight).toBeGreaterThan(0));
  expect(cores()[1]!.answered).toBe(0);
  await preferred.stop('SIGKILL');
  await answersMore(1);
  startCore(site);
  await answersMore(0);
  const standby = cores()[1]!.answered;
  await answersMore(0);
  stop = true;
  await Promise.all(load);

  expect(wrong).toEqual([]);
  expect(cores()[1]!.answered - standby).toBeLessThanOrEqual(load.length);
  expect(gateway.status().fallbacks).toBe(0);
});
