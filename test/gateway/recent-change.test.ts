// The stored password, while the directory takes the old password too. test/system/core/directory/sites has a real one.
import { expect, it } from 'vitest';
import { FENCE } from '../harness/acf2.js';
import { startGatewaySite } from '../harness/gateway.js';

/** BOB has logged on with Secret1, and the core now takes any password. */
async function start() {
  const site = await startGatewaySite();
  await site.logon('BOB', 'Secret1');
  const { core, host } = site;
  return {
    ...site,
    async logOnAfter(recentChange: string | undefined, ...passwords: string[]) {
      core.intercept = () => ({ type: 'verdict', code: 0, recentChange });
      for (const password of passwords) expect(await site.logon('BOB', password)).toBe('0 directory');
    },
    async replicate(password: string) {
      const commands = [
        { kind: 'storePassword', logonid: 'BOB', password: await host.preparePassword(password) },
      ] as const;
      await host.apply(FENCE, [() => ({ commands, state: [] })]);
    },
    /** Those of the three passwords that work with no core. */
    async inOutage() {
      await host.finishHashing();
      await core.kill();
      const working = [];
      for (const password of ['Secret1', 'Secret2', 'Secret3'])
        if ((await site.logon('BOB', password)) === '0 local') working.push(password);
      return working;
    },
  };
}

it('keeps a replicated password, which names no change', async () => {
  const { replicate, logOnAfter, inOutage } = await start();
  await replicate('Secret2');
  await logOnAfter('first', 'Secret1');
  expect(await inOutage()).toEqual(['Secret2']);
});

it('follows a second change within the hour', async () => {
  const { replicate, logOnAfter, inOutage } = await start();
  await replicate('Secret2');
  await logOnAfter('first', 'Secret2');
  await logOnAfter('second', 'Secret3', 'Secret2');
  expect(await inOutage()).toEqual(['Secret3']);
});

it('remembers the change once the hash is written', async () => {
  const { host, logOnAfter, inOutage } = await start();
  await logOnAfter('first', 'Secret2');
  await host.finishHashing();
  await logOnAfter('first', 'Secret1');
  expect(await inOutage()).toEqual(['Secret2']);
});

it('stores a password again when the hour is over', async () => {
  const { logOnAfter, inOutage } = await start();
  await logOnAfter('first', 'Secret1');
  await logOnAfter(undefined, 'Secret1');
  expect(await inOutage()).toEqual(['Secret1']);
});
