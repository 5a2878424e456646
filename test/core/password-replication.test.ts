import { expect, it, vi } from 'vitest';
import { standardModel, startCoreSite } from '../harness/core.js';
import { modify, passwordOf, person, userDn } from '../harness/ldif.js';
import { synced } from '../harness/platform-session.js';
import { VirtualClock } from '../harness/virtual-clock.js';
import { eventually } from '../harness/wait.js';

it('replicates the passwords that were changed while the database was down, unless they have been replaced', async () => {
  const clock = new VirtualClock();
  const { core, connect, manager, logged } = await startCoreSite({
    ldif: person('ann') + person('bob'),
    clock,
    async setUp(model) {
      await standardModel(model);
      await model.platforms.update('SYSA', { replicatePasswords: true });
    },
  });
  const session = await connect();
  const receiver = await synced(session);
  const change = async (user: string, password: string, newPassword: string) =>
    (await session.request({ type: 'changePassword', user, password, newPassword }, 60_000)).code;
  const down = vi.spyOn(core.model.store, 'write').mockRejectedValue(new Error('down'));
  expect(await change('bob', passwordOf('bob'), 'Bob-second1')).toBe(0);
  expect(await change('ann', passwordOf('ann'), 'Ann-second1')).toBe(0);
  expect(await change('ann', 'Ann-second1', 'Ann-third1')).toBe(0);
  expect(logged.filter(({ id }) => id === 'AGT018E')).toHaveLength(3);
  await manager.importLdif(modify(userDn('bob'), 'replace', 'userPassword', 'Bob-elsewhere1'));
  await clock.advance(1500);
  down.mockRestore();
  const events = await eventually(async () => {
    await clock.advance(500);
    const drained = await receiver.drain();
    expect(drained).not.toEqual([]);
    return drained;
  });
  expect(events).toMatchObject([{ kind: 'replicatePassword', name: 'ann', password: 'Ann-third1' }]);
});
