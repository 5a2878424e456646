import { expect, it } from 'vitest';
import { webSite } from '../../harness/admin.js';
import { group, person } from '../../harness/ldif.js';

const LDIF = person('ann', { mvsId: '17' }) + person('bob') + group('Payroll Users', ['ann']);
const digestIn = (text: string) => /name="confirmedPreview" value="(\w+)"/.exec(text)?.[1];

it('asks before a naming rule or a mapping takes somebody out or renames them', async () => {
  const { loggedIn, model, core } = await webSite({ ldif: LDIF });
  const browser = await loggedIn();
  async function confirm(path: string, fields: object, shown: RegExp) {
    const asked = await browser.post(`/sets/named/DEFAULT${path}`, fields);
    expect(asked.text).toMatch(shown);
    await browser.post(`/sets/named/DEFAULT${path}`, { ...fields, confirmedPreview: digestIn(asked.text) });
    await core.catchUp();
    return model.sets.get('DEFAULT');
  }
  const rule = { search: 'all', userAttribute: 'mvsId', userFallback: 'no', userPrefix: 'u' };
  expect(await confirm('', rule, /Leaving DEFAULT[^]*>bob<[^]*Renamed in[^]*>U17</)).toMatchObject({
    userNaming: { attribute: 'mvsId', fallback: false, prefix: 'U' },
  });
  const mapping = { group: 'Payroll Users', role: 'pay' };
  expect((await confirm('/map', mapping, /Renamed in[^]*>PAY</)).roleMap).toMatchObject([{ role: 'PAY' }]);
  expect((await confirm('/unmap', { role: 'PAY' }, /Payroll Users \(cannot be a role\)/)).roleMap).toEqual([]);
  expect((await browser.get('/exceptions')).text).toMatch(/It has no value of the naming[^]*cannot name a role/);

  for (const [wrong, why] of [
    [{ userPrefix: '1' }, 'cannot be a prefix'],
    [{ userAttribute: '' }, 'No user would have a name'],
    [{ groupAttribute: 'unicodePwd' }, 'cannot be a naming attribute'],
    [{ distributionGroups: 'some' }, 'none, existing or all'],
  ] as const) {
    const refused = await browser.post('/sets/named/DEFAULT', { ...rule, ...wrong });
    expect([refused.status, refused.text]).toEqual([400, expect.stringContaining(why)]);
  }
});

it('looks a Search object up when it is saved', async () => {
  const ldif = LDIF.replaceAll('o=acme', 'dc=example,dc=com');
  const { loggedIn, model } = await webSite({ ldif });
  const browser = await loggedIn();
  const add = (fields: object) =>
    browser.post('/searches/new', { name: 'staff', kind: 'container', users: 'on', dn: '', ...fields });
  for (const [wrong, why] of [
    [{ dn: 'ou=poeple,dc=example,dc=com' }, /FOW030E.*dc=example,dc=com is there, and has no ou=poeple/],
    [{ dn: '.poeple.example.com' }, /FOW030E/],
    [{ dn: 'cn=Payroll Users,ou=groups,dc=example,dc=com' }, /is a group, not a container/],
    [{ filter: '(mvsId=*' }, /a closing bracket is missing/],
    [{ filter: '(memberOf=cn=nobody,dc=example,dc=com)' }, /FOW031E/],
    [{ filter: '(cn:1.2.3:=ann)' }, /no matching rule 1.2.3/],
  ] as const) {
    const refused = await add(wrong);
    expect([refused.status, refused.text]).toEqual([400, expect.stringMatching(why)]);
  }
  await add({ dn: '.people.example.com', filter: '(mvsId=*)' });
  expect((await browser.get('/searches')).text).toContain('It covers 1 user and 0 groups.');
  expect((await model.searches.list())[1]).toMatchObject({ dn: 'ou=people,dc=example,dc=com', filter: '(mvsId=*)' });
  await browser.post('/exceptions/exclude', { kind: 'dn', value: '.groups.example.com' });
  expect(await model.exclusions.list()).toEqual([{ kind: 'dn', value: 'ou=groups,dc=example,dc=com' }]);
});
