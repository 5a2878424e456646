// With a real core and gateway: an event that stays parked must not keep a user's stored password working.
import { appendFileSync, writeFileSync } from 'node:fs';
import { expect, it, onTestFinished } from 'vitest';
import { openEmbeddedDirectory } from '../../harness/directory.js';
import { modify, passwordOf, person, remove, userDn } from '../../harness/ldif.js';
import { runningSite } from '../../harness/running-site.js';
import { eventually } from '../../harness/wait.js';

const USERS = ['ann', 'bob', 'eve'];

it('refuses in an outage a user who was disabled or deleted behind a parked event', async () => {
  const running = await runningSite({
    users: { bytes: Buffer.from(USERS.map((name) => person(name)).join('')), source: 'users.ldif' },
    prepare({ site }) {
      writeFileSync(site.path('fail.mjs'), 'export default () => { throw new Error("No room"); };');
      appendFileSync(site.asamconf, 'SCRIPT modifyUser fail.mjs BEFORE\n');
    },
  });
  const { site, core } = running;
  const directory = openEmbeddedDirectory(site.database('directory'));
  onTestFinished(() => directory.close());
  const client = await running.client();
  const logons = () => Promise.all(USERS.map(async (name) => (await client.logon(name, passwordOf(name))).ok));
  await eventually(async () => expect(await logons()).toEqual([true, true, true]));

  await directory.manager.importLdif(USERS.map((name) => modify(userDn(name), 'add', 'sn', 'Other')).join(''));
  await eventually(async () => expect((await core.model.status()).platforms[0].parked).toBe(3));
  await directory.manager.importLdif(modify(userDn('ann'), 'add', 'loginDisabled', 'TRUE') + remove(userDn('bob')));
  await eventually(async () =>
    expect((await core.model.status()).platforms).toMatchObject([{ backlog: 0, parked: 3, held: 2 }]),
  );

  await running.stopCore();
  expect(await logons()).toEqual([false, false, true]);
});
