import { expect, it } from 'vitest';
import { formatKey } from '../../../../src/protocol/keys.js';
import { cellsOf, PASSWORD, visitor, webSite } from '../../../harness/admin.js';
import { heldAdoptions, reportAll } from '../../../harness/adoptions.js';
import { addPlatform } from '../../../harness/core.js';
import { group, person } from '../../../harness/ldif.js';
import { pki } from '../../../harness/pki.js';
import { attach } from '../../../harness/platform-session.js';

const hrefOf = (page: string, text: string) =>
  new RegExp(`href="([^"]*)"[^>]*>${text}</a`).exec(page)?.[1]!.replaceAll('&amp;', '&');

it('sorts every list of several pages across them all, and keeps its filter', async () => {
  const ordered = Array.from({ length: 60 }, (_, index) => `toolongname${index + 10}`);
  const shuffled = ordered.map((_, index) => ordered[(index * 7) % 60]!);
  const ldif = shuffled.map((name) => person(name)).join('') + group('ops', []);
  const settings = { deletePendingSeconds: 3600, deletionGuard: { alwaysAllow: 100 } };
  const { admin, connect, core, loggedIn } = await webSite({ ldif, settings });
  const session = await connect();
  const receiver = await attach(session);
  const users = (await receiver.get()).events.filter(({ kind }) => kind === 'addUser');
  await receiver.put(users.map(({ id }) => ({ id, result: 'error' })));
  await reportAll(session, heldAdoptions(60));
  const browser = await loggedIn();

  /** Presses the heading twice, and reads every page. */
  async function descending(path: string, query: string, heading: string) {
    let page = (await browser.get(path + query)).text;
    for (let press = 0; press < 2; press++) page = (await browser.get(path + hrefOf(page, heading))).text;
    expect(page).toMatch(new RegExp(`aria-sort="descending"\\s*>\\s*<a[^>]*>${heading}<`));
    const second = (await browser.get(hrefOf(page, 'Next page')!)).text;
    expect([hrefOf(second, 'Next page'), hrefOf(second, heading)!.includes('after')]).toEqual([undefined, false]);
    return cellsOf(page + second, heading);
  }
  expect(await descending('/census', '?kind=user', 'Name')).toEqual(ordered.toReversed());
  expect(await descending('/exceptions', '', 'Name')).toEqual(ordered.toReversed());
  expect(await descending('/events', '?platform=SYSA', 'For')).toEqual(ordered.toReversed());
  const records = (await descending('/adoptions', '', 'In ACF2')).map((cell) => /^U(\d+)/.exec(cell)![1]);
  expect(records).toEqual(ordered.map((_, index) => String(59 - index)));
  await admin.searches.change('all', { includeUsers: false });
  await core.catchUp();
  expect(await descending('/deletions', '', 'Name')).toEqual(ordered.toReversed());
});

it('sorts the tables of one page each by itself, and counts a name that cannot be a logonid', async () => {
  const { model, core, loggedIn } = await webSite({ ldif: person('christopher') + person('ann') });
  await model.sets.create({ name: 'EMPTY' });
  for (const name of ['SYS10', 'SYS9']) await addPlatform(model, name, 'DEFAULT', { addresses: [] });
  await core.catchUp();
  const browser = await loggedIn();
  const { text } = await browser.get('/?sort=platform&sort-sets=exceptions');
  expect(cellsOf(text, 'Platform')).toEqual(['SYS9', 'SYS10', 'SYSA']);
  expect(cellsOf(text, 'Exceptions')).toEqual(['0', '1']);
  expect(text).toContain('1 naming exception to resolve.');
  const byState = (await browser.get('/platforms?sort=state')).text;
  expect(cellsOf(byState, 'State')).toEqual(['not connected', 'no address', 'no address']);
  const census = await browser.get('/census?text=chris&sort=name%3BDROP');
  expect(cellsOf(census.text, 'Platform Sets')).toEqual(['DEFAULT cannot be a logonid']);
});

it('marks the one field at fault on every form, with the message beside it and the input kept', async () => {
  const { port, loggedIn } = await webSite({ ldif: person('ann') + group('ops', ['ann']) });
  const platform = { addresses: '192.0.2.1', codePage: 'IBM1140', maxConnections: '7' };
  const badPlatform = { addresses: '192.0.2.300', codePage: 'IBM9', maxConnections: 'many' };
  const naming = { userAttribute: '', groupAttribute: '', userPrefix: 'E', search: 'all' };
  const badNaming = {
    ...{ search: 'none', namingAttribute: 'userPassword', userAttribute: 'a b', groupAttribute: 'a b' },
    ...{ userPrefix: '9', groupPrefix: '9', userFallback: 'no', distributionGroups: 'some' },
  };
  const search = { dn: 'ou=people,o=acme', depth: '3', filter: '(cn=*)', users: 'on' };
  const badSearch = {
    dn: ['ou=poeple,o=acme', 'no dn'],
    depth: 'deep',
    filter: ['(cn=', '(memberOf=cn=none,o=acme)'],
    users: undefined,
  };
  const fresh = 'another long phrase';
  const forms: [path: string, good: Record<string, string>, bad: Record<string, string | string[] | undefined>][] = [
    [
      '/platforms/new',
      { name: 'SYSB', set: 'DEFAULT', ...platform },
      { name: ['sysa', '<b>'], set: 'none', key: '12', ...badPlatform },
    ],
    ['/platforms/named/SYSA', platform, badPlatform],
    ['/platforms/named/SYSA/rotate', { grace: '0' }, { key: ['0101010101010101', formatKey(pki.key)], grace: 'long' }],
    ['/sets/new', { name: 'TEST', ...naming }, { name: ['default', ''], ...badNaming }],
    ['/sets/named/DEFAULT', naming, badNaming],
    ['/sets/named/DEFAULT/map', { group: 'ops', role: 'OPS' }, { group: ['none', '', 'cn=,='], role: 'MUCHTOOLONG' }],
    ['/searches/new', { name: 'staff', kind: 'container', ...search }, { name: 'all', kind: 'any', ...badSearch }],
    ['/searches/named/all', search, badSearch],
    ['/exceptions/exclude', { kind: 'dn', value: 'cn=x' }, { kind: 'any', value: ['', 'cn=,=', '.a..b'] }],
    ['/account', { current: PASSWORD, new: fresh, again: fresh }, { current: 'wrong', again: 'other' }],
  ];
  const faultsIn = (page: string) =>
    [...page.matchAll(/aria-invalid="true"[^>]*aria-describedby="(\w+)-fault/g)].map(([, name]) => name);
  const browser = await loggedIn();
  for (const [path, good, bad] of forms) {
    for (const [name, value] of Object.entries(bad).flatMap(([name, values]) =>
      [values].flat().map((one) => [name, one]),
    )) {
      const typed = Object.entries({ ...good, [name!]: value }).filter(([, one]) => one !== undefined);
      const { text } = await browser.post(path, Object.fromEntries(typed));
      expect.soft(faultsIn(text), `${path} ${name}=${value}`).toEqual([name]);
      expect.soft(text).toMatch(new RegExp(`<p class="fault" id="${name}-fault">\\S`));
      for (const [kept, one] of typed.filter(([kept]) => /^(name|dn|depth|group|role|value|max|userP)/.test(kept)))
        if (one !== '<b>') expect.soft(text, kept).toMatch(new RegExp(`name="${kept}"[^>]*value="${one}"`));
    }
  }
  expect(faultsIn((await browser.post('/account', { current: PASSWORD, new: 'x', again: 'x' })).text)).toEqual(['new']);
  expect(faultsIn((await visitor(port).logIn('admin', 'wrong')).text)).toEqual(['password']);
});
