import { expect, it } from 'vitest';
import { webSite } from '../../harness/admin.js';
import { person } from '../../harness/ldif.js';
import { synced } from '../../harness/platform-session.js';

it('lists pending deletions, and ends one or all with a record of who did', async () => {
  const odd = 'dn: cn=odd,o=acme\nobjectClass: person\nuid: a<b>\n\n';
  const { model, core, connect, loggedIn, changes } = await webSite({
    ldif: person('ann') + person('bob') + odd,
    settings: { deletePendingSeconds: 3600 },
  });
  const [browser, receiver] = [await loggedIn(), await synced(await connect())];
  await model.sets.update('DEFAULT', { searches: [] });
  await core.catchUp();
  await receiver.drain();
  const { text } = await browser.get('/deletions');
  expect(text).toMatch(/Delete all now[^]*ann[^]*excluded or not covered[^]*bob[^]*a&lt;b&gt;/);
  expect(text).not.toContain('a<b>');

  const end = (fields: object) => browser.post('/deletions/end', { set: 'DEFAULT', kind: 'user', ...fields });
  for (const [fields, status] of [
    [{}, 404],
    [{ name: 'ann', kind: 'other' }, 400],
    [{ name: 'ann', set: 'NONE' }, 404],
    [{ name: 'a<b>' }, 303],
  ] as const)
    expect((await end(fields)).status).toBe(status);
  await core.catchUp();
  expect(await receiver.news()).toEqual(['deleteUser a<b>']);

  await browser.post('/deletions/end-all', { set: 'DEFAULT' });
  await core.catchUp();
  expect(await receiver.news()).toEqual(['deleteUser ann', 'deleteUser bob']);
  expect((await browser.get('/deletions')).text).toMatch(/Ended the wait of 2 deletions[^]*No deletion is pending/);
  expect(await changes('FOW126I')).toMatchObject([{ actor: 'admin' }, { actor: 'admin' }, { actor: 'admin' }]);
});
