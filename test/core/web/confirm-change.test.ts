import { expect, it } from 'vitest';
import { webSite } from '../../harness/admin.js';
import { person } from '../../harness/ldif.js';

const LDIF = person('ann', { mvsId: 'alee' }) + person('bob');
const digestIn = (text: string) => /name="confirmedPreview" value="(\w+)"/.exec(text)?.[1];

it.each([
  ['/sets/named/DEFAULT', {}],
  ['/sets/named/DEFAULT', { search: 'all', namingAttribute: 'mvsId' }],
  ['/searches/named/all', { dn: '', groups: 'on' }],
  ['/searches/named/all', { dn: 'o=acme', depth: '0', users: 'on' }],
  ['/exceptions/exclude', { kind: 'name', value: 'ann' }],
  ['/exceptions/exclude', { kind: 'dn', value: 'uid=ann,ou=people,o=acme' }],
])('asks before %s with %j, and takes only its own confirmation', async (path, fields) => {
  const { loggedIn, changes } = await webSite({ ldif: LDIF });
  const browser = await loggedIn();
  const before = await changes();
  const asked = await browser.post(path, fields);
  expect([asked.status, asked.text]).toEqual([200, expect.stringMatching(/Confirm this change[^]*SYSA[^]*>ann</)]);
  const confirmed = { ...fields, confirmedPreview: digestIn(asked.text) };
  expect((await browser.post(path, { ...confirmed, formToken: '' })).status).toBe(403);
  expect((await browser.post(path, confirmed, { 'Sec-Fetch-Site': 'cross-site' })).status).toBe(403);
  expect((await browser.post(path, { ...fields, confirmedPreview: 'yes' })).status).toBe(409);
  expect(await changes()).toEqual(before);

  const made = await browser.post(path, confirmed);
  expect(made.status).toBe(303);
  expect((await browser.get(made.headers.location!)).text).toContain('The change takes effect now');
  expect(await changes()).toHaveLength(before.length + 2);
});

it('asks again when others would leave than were shown, though as many', async () => {
  const { loggedIn, model, manager, core } = await webSite({ ldif: LDIF });
  const browser = await loggedIn();
  const first = await browser.post('/sets/named/DEFAULT');
  await manager.delete('bob');
  await manager.importLdif(person('cy'));
  await core.catchUp();
  const second = await browser.post('/sets/named/DEFAULT', { confirmedPreview: digestIn(first.text) });
  expect([second.status, second.text]).toEqual([409, expect.stringMatching(/has changed since[^]*>cy</)]);
  expect((await model.sets.get('DEFAULT')).searches).toEqual(['all']);
  expect((await browser.post('/sets/named/DEFAULT', { confirmedPreview: digestIn(second.text) })).status).toBe(303);
  expect((await model.sets.get('DEFAULT')).searches).toEqual([]);
});

it('saves at once what takes nobody out, and shows the form again for what is refused', async () => {
  const { loggedIn, model } = await webSite({ ldif: LDIF });
  const browser = await loggedIn();
  expect((await browser.post('/searches/named/all', { dn: 'ou=people,o=acme', users: 'on' })).status).toBe(303);
  expect(await model.searches.list()).toMatchObject([{ dn: 'ou=people,o=acme' }]);
  const refused = await browser.post('/searches/named/all', { dn: 'o=acme', depth: 'deep', users: 'on' });
  expect([refused.status, refused.text]).toEqual([400, expect.stringMatching(/whole number[^]*value="deep"/)]);
});
