// A real browser on a real core and gateway. FANOUT_SCREENSHOTS names a folder for a picture of every page.
import { appendFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { chromium, type Browser, type Page } from 'playwright-core';
import { afterAll, beforeAll, expect, it, onTestFinished, vi } from 'vitest';
import { Admin } from '../../../../src/core/admin/admin.js';
import { formatLdifEntry } from '../../../../src/core/directory/ldif/writer.js';
import { formatKey } from '../../../../src/protocol/keys.js';
import { SiteLogs } from '../../../../src/support/logs/site-logs.js';
import { createRequest } from '../../../../src/transport/authority.js';
import { heldAdoption, heldAdoptions, reportAll } from '../../../harness/adoptions.js';
import { group, groupDn, names, person, remove, userDn } from '../../../harness/ldif.js';
import { describeWithPrograms } from '../../../harness/outside.js';
import { foreignPki, pki } from '../../../harness/pki.js';
import { attach } from '../../../harness/platform-session.js';
import { findProgram } from '../../../harness/programs.js';
import { runningSite } from '../../../harness/running-site.js';
import { PASSWORD, webSite } from '../../../harness/admin.js';
import { eventually } from '../../../harness/wait.js';

vi.setConfig({ testTimeout: 600_000 });

const MARKUP = `<img src=x onerror=alert(1)>"'&amp;`;
const LONG_NAME = 'PRODUCTION-SYSPLEX_EAST.LPAR0001.DISASTER_RECOVERY.STANDBY #2 $@';

describeWithPrograms(['chromium'], 'the web interface in a browser', () => {
  let browser: Browser;
  beforeAll(async () => {
    const args = ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'];
    browser = await chromium.launch({ executablePath: findProgram('chromium'), args, timeout: 100_000 });
  });
  afterAll(() => browser?.close());

  async function open(port: number) {
    const context = await browser.newContext({ ignoreHTTPSErrors: true, baseURL: `https://127.0.0.1:${port}` });
    context.setDefaultTimeout(60_000);
    onTestFinished(() => context.close());
    const page = await context.newPage();
    const complaints: string[] = [];
    page.on('console', (message) => /Content.Security.Policy/i.test(message.text()) && complaints.push(message.text()));
    await page.goto('/');
    const press = (name: string | RegExp) => page.getByRole('button', { name }).first().click();
    const follow = (name: string) => page.getByRole('link', { name, exact: true }).first().click();
    return { page, complaints, press, follow };
  }

  async function logIn(page: Page, password: string, name = 'admin') {
    await page.getByLabel('Name').fill(name);
    await page.keyboard.press('Tab');
    await page.keyboard.type(password);
    await page.keyboard.press('Enter');
    await page.getByRole('heading', { name: 'Overview' }).waitFor();
  }

  /** At both widths: nothing sticks out sideways, every field has a label, and no text has become markup. */
  async function inspect(page: Page, name: string) {
    await page.waitForLoadState();
    for (const width of [375, 1280]) {
      await page.setViewportSize({ width, height: 720 });
      const found = await page.evaluate(`({
        width: document.documentElement.scrollWidth,
        unlabelled: [...document.querySelectorAll('input:not([type=hidden]), select, textarea')]
          .filter((control) => control.labels.length === 0).length,
        cutOff: [...document.querySelectorAll('.table')].filter((box) => box.scrollWidth > box.clientWidth).length,
        strays: document.querySelectorAll('main img, script').length,
      })`);
      const folder = process.env.FANOUT_SCREENSHOTS;
      if (folder) await page.screenshot({ path: join(folder, `${name}-${width}.png`), fullPage: true });
      expect.soft(found, name).toEqual({ width, unlabelled: 0, cutOff: 0, strays: 0 });
    }
  }

  async function tour(page: Page, prefix: string, paths: string[]) {
    for (const path of paths) {
      expect((await page.goto(path))?.status(), path).toBe(200);
      await inspect(page, `${prefix}${path.replace(/\W+/g, '-').slice(0, 30)}`);
    }
  }

  const LISTS = [
    '/',
    '/platforms',
    '/sets',
    '/searches',
    '/trawls',
    '/census',
    '/deletions',
    '/exceptions',
    '/events',
    '/adoptions',
    '/certificates',
    '/administrators',
  ];

  it('creates a set and a platform, starts a Trawl and sends a parked event again', async () => {
    const { site, core, adminPassword, client } = await runningSite({
      web: true,
      samplePassword: () => 'Sample-pw1',
      prepare: ({ site }) => {
        const script =
          '#!/bin/sh\nif grep -q bob && ! test -e mended; then echo "The catalog is full" >&2; exit 1; fi\n';
        writeFileSync(site.path('alias.sh'), script, { mode: 0o700 });
        appendFileSync(site.asamconf, 'SCRIPT addUser alias.sh BEFORE\n');
      },
    });
    const { page, press, follow, complaints } = await open(core.webPort!);
    const shown = (text: string | RegExp) => page.getByText(text).first().waitFor();
    await logIn(page, adminPassword);

    await follow('Platform Sets');
    await follow('New Platform Set');
    await page.getByLabel('Name', { exact: true }).fill('Test systems');
    await page.getByLabel('everything').check();
    await press('Add Platform Set');
    await shown('Added Test systems.');

    await follow('Platforms');
    await follow('New platform');
    await page.getByLabel('Name').fill('SYS#2');
    await page.getByLabel('Platform Set').selectOption('Test systems');
    await page.getByLabel('Addresses').fill('192.0.2.0/24\n192.0.2.300');
    await page.getByLabel('Code page').selectOption('IBM1140');
    await page.getByLabel('Replicate').check();
    await press('Add platform');
    await shown('is not an IPv4 or IPv6 address');
    expect(await page.locator(':focus').getAttribute('aria-invalid')).toBe('true');
    await inspect(page, 'refused');
    await page.getByLabel('Addresses').fill('192.0.2.0/24\n2001:db8::7');
    await press('Add platform');
    await shown('Added SYS#2.');
    expect(await core.model.platforms.get('SYS#2')).toMatchObject({
      set: 'Test systems',
      addresses: ['192.0.2.0/24', '2001:db8::7'],
      codePage: 'IBM1140',
      replicatePasswords: true,
    });

    await follow('Trawls');
    await press('Start a Trawl');
    await page.getByRole('row').filter({ hasText: 'admin' }).filter({ hasText: 'done' }).waitFor();

    const peer = await client();
    expect((await peer.logon('BOB', 'Sample-pw1')).ok).toBe(false);
    await follow('Overview');
    await follow('1 parked');
    await shown(/The catalog is full/);
    writeFileSync(site.path('mended'), '');
    await press(/^Send again/);
    await shown('Sent 1 event again.');
    await eventually(async () => expect((await core.model.journals.events('SYSA')).items).toEqual([]));
    expect((await peer.logon('BOB', 'Sample-pw1')).ok).toBe(true);

    await follow('Audit');
    await page.getByLabel('Words').fill('admin 127.0.0.1');
    await page.keyboard.press('Enter');
    await page.waitForURL(/text=/);
    const ids = await page.locator('td[data-label=Id]').allInnerTexts();
    expect(ids).toEqual(['EJS0045I', 'FOW120I', 'FOW110I', 'FOW106I']);
    await press('Log out');
    await page.getByRole('heading', { name: 'Log in' }).waitFor();
    expect(complaints).toEqual([]);
  });

  it('shows who would leave before it saves a set, and carries the change through the confirmation', async () => {
    const awkward = formatLdifEntry('uid=odd,ou=people,o=acme', { objectClass: 'person', uid: MARKUP, cn: MARKUP });
    const stayers = [person('ann', { mvsId: 'alee' }), person('bob', { mvsId: 'cy' }), person('cy')];
    const groups = [group('ops', ['ann', 'bob']), group('pay', ['cy'])];
    const ldif = [awkward, ...names(25, 'user').map((name) => person(name)), ...stayers, ...groups].join('');
    const { port, admin, core, model, manager } = await webSite({
      ldif,
      settings: { deletePendingSeconds: 2_592_000 },
    });
    for (const name of ['ops', 'pay'])
      await admin.searches.add({ name, kind: 'group', dn: `cn=${name},ou=groups,o=acme` });
    await admin.platforms.add({ name: LONG_NAME, set: 'DEFAULT' });
    await core.catchUp();
    const { page, press, follow, complaints } = await open(port);
    await logIn(page, PASSWORD);
    await page.goto('/sets/named/DEFAULT');
    const box = (search: string) => page.getByRole('checkbox', { name: `${search} (` });
    const propose = async () => {
      await box('all').uncheck();
      for (const search of ['ops', 'pay']) await box(search).check();
      await page.getByLabel('Alternate naming attribute').fill('mvsId');
      await press('Save settings');
      await page.getByRole('heading', { name: 'Confirm this change' }).waitFor();
    };
    await propose();
    await inspect(page, 'preview');
    const counts = page.getByRole('row').filter({ hasText: 'SYSA' }).getByRole('cell');
    expect(await counts.allInnerTexts()).toEqual(['SYSA', 'DEFAULT', '26', '0', '1']);
    await page.getByText(MARKUP, { exact: true }).waitFor();
    await follow('Cancel');
    expect(await box('all').isChecked()).toBe(true);

    await propose();
    await manager.importLdif(person('newcomer'));
    await core.catchUp();
    await press('Yes, make this change');
    expect(await page.getByRole('alert').innerText()).toMatch(/has changed since you saw it/);
    await inspect(page, 'preview-again');
    expect((await model.sets.get('DEFAULT')).searches).toEqual(['all']);
    await press('Yes, make this change');
    expect(await page.getByRole('status').innerText()).toMatch(/^Saved the settings. The change takes effect now/);
    expect(await model.sets.get('DEFAULT')).toMatchObject({ searches: ['ops', 'pay'], namingAttribute: 'mvsId' });
    expect(complaints).toEqual([]);
  });

  it('takes a filter, naming rules and a mapped role, and shows their warnings', async () => {
    const ldif = [person('christopher'), person('ann', { mvsId: '17' }), group('Mainframe Payroll Users', ['ann'])];
    const { port, core, model } = await webSite({ ldif: ldif.join('') });
    vi.spyOn(core.directory.queries, 'writableBySelf').mockResolvedValue('yes');
    const { page, press, complaints } = await open(port);
    await logIn(page, PASSWORD);
    await page.goto('/searches/new');
    await page.getByLabel('Name').fill('staff');
    await page.getByLabel('DN').fill('ou=poeple,o=acme');
    await page.getByLabel('LDAP filter').fill(`(&(mvsId=*)(memberOf=${groupDn('Mainframe Payroll Users')}))`);
    await press('Add Search object');
    expect(await page.getByRole('alert').innerText()).toMatch(/^FOW030E/);
    await inspect(page, 'naming-typo');
    await page.getByLabel('DN').fill('.people.acme');
    await press('Add Search object');
    expect(await page.getByRole('status').innerText()).toContain('It covers 1 user and 0 groups.');
    await inspect(page, 'naming-searches');
    await tour(page, 'naming', ['/exceptions']);

    await page.goto('/sets/named/DEFAULT');
    await page.getByLabel("Attribute with a user's logonid").fill('mvsId');
    await page.getByLabel('A user with no value of it').selectOption('no');
    await page.getByLabel('Prefix for numeric user ids').fill('E');
    await press('Save settings');
    expect(await page.getByRole('alert').innerText()).toMatch(/^FOW034W Users can write their own mvsId/);
    await inspect(page, 'naming-confirm');
    await press('Yes, make this change');
    expect(await page.getByRole('alert').innerText()).toMatch(/^FOW034W/);
    await page.getByLabel('Group', { exact: true }).fill('Mainframe Payroll Users');
    await page.getByLabel('Role', { exact: true }).fill('payroll');
    await core.catchUp();
    await press('Map the group');
    await press('Yes, make this change');
    await page.getByRole('cell', { name: 'PAYROLL', exact: true }).waitFor();
    await inspect(page, 'naming-set');
    await core.catchUp();
    const { items } = await model.census.search({ set: 'DEFAULT' });
    const active = items.flatMap(({ sets }) => sets).map(({ name }) => name);
    expect([active, complaints]).toEqual([['E17', 'PAYROLL'], []]);
  });

  it('finds one among 20,000 held adoptions', async () => {
    const { port, connect } = await webSite();
    const reason = 'Its NAME is plainly another person’s, and it has READALL, MAINT and RESTRICT';
    await reportAll(await connect(), [
      heldAdoption('jsmith', { fullName: 'Jane Smith', recordFullName: 'SMITH, JOHN', reason }),
      heldAdoption('sysprog', { kind: 'group', fullName: undefined, recordFullName: undefined }),
      heldAdoption(LONG_NAME, { fullName: MARKUP, record: 'ODD', recordFullName: MARKUP, reason: 'x'.repeat(300) }),
      ...heldAdoptions(19_997),
    ]);
    const { page, press, follow, complaints } = await open(port);
    const records = () => page.locator('td[data-label="In ACF2"] strong').allInnerTexts();
    await logIn(page, PASSWORD);
    await tour(page, 'held', ['/platforms/named/SYSA', '/']);
    await follow('20,000 held adoptions to decide on SYSA.');
    await inspect(page, 'held-list');
    expect(await page.getByRole('row').nth(1).innerText()).toMatch(/JSMITH\s+SMITH, JOHN\s+jsmith\s+Jane Smith/);
    await page.getByLabel('Part of a name').fill('u199');
    await press('Search');
    await follow('Next page');
    await page.waitForURL(/after=/);
    await follow('Next page');
    await page.getByText('U19996', { exact: true }).waitFor();
    expect(await records()).toHaveLength(8);
    await inspect(page, 'held-found');
    expect(complaints).toEqual([]);
  });

  it('shows a help desk the charts, a refused platform, and settings that it cannot save', async () => {
    const { port, admin, model, connect } = await webSite();
    await admin.administrators.add('desk', PASSWORD, 'help-desk');
    const counts = names(100).map((_, hour) => ({
      at: Date.now() - hour * 3_600_000,
      allowed: hour * 90,
      refused: 2,
      fallbacks: hour % 2,
    }));
    await model.logons.add((await model.platforms.get('SYSA')).id, counts);
    await expect(connect('SYSA', foreignPki.key)).rejects.toThrow('WRONG_KEY');
    await expect(connect('SYSZ')).rejects.toThrow('BAD_CLIENT');
    await eventually(async () => expect((await admin.overview()).strangers).toHaveLength(1));
    const { page, follow, complaints } = await open(port);
    await logIn(page, PASSWORD, 'desk');
    await follow('7 days');
    await page.getByRole('img', { name: /^Refusals: 200 in all/ }).waitFor();
    await inspect(page, 'desk-overview');
    await follow('SYSA');
    await page.getByText('The figures').click();
    await inspect(page, 'desk-platform');
    expect(await page.getByLabel('Addresses').isDisabled()).toBe(true);
    expect(await page.getByRole('button').allInnerTexts()).toEqual(['Log out']);
    expect((await page.goto('/platforms/new'))?.status()).toBe(403);
    await inspect(page, 'desk-refused');
    expect(complaints).toEqual([]);
  });

  it('shows every page of an empty site', async () => {
    const { port } = await webSite({ setUp: async () => {} });
    const { page } = await open(port);
    await inspect(page, 'login');
    await logIn(page, PASSWORD);
    await tour(page, 'empty', [...LISTS, '/platforms/new', '/audit?text=nothing']);
    await page.goto('/nowhere');
    await inspect(page, 'missing');
  });

  it('shows every page of a busy site, with long and awkward names, and acts on it', async () => {
    const users = names(130, 'user');
    const awkward = formatLdifEntry('uid=odd,ou=people,o=acme', { objectClass: 'person', uid: MARKUP, cn: MARKUP });
    const twins = ['user1', 'user2'].map((name) => person(name, {}, `contractors-${'of-a-long-name-'.repeat(6)}x`));
    const ldif = [awkward, ...users.map((name) => person(name)), ...twins, group('payroll', ['user5'])].join('');
    const { port, admin, manager, core, connect, model, site } = await webSite({ ldif });
    await admin.sets.add({ name: LONG_NAME, searches: ['all'] });
    for (const name of [LONG_NAME, ...names(8, 'SYS')]) {
      await admin.platforms.add({ name, set: LONG_NAME, addresses: ['192.0.2.0/24', '2001:db8:ffff:ffff::/64'] });
    }
    await admin.exclusions.add({ kind: 'name', value: `not ${MARKUP}` });
    await admin.searches.add({ name: 'payroll', kind: 'group', dn: 'cn=payroll,ou=groups,o=acme' });
    await core.catchUp();
    const receiver = await attach(await connect(), MARKUP);
    const { events } = await receiver.get();
    const reasonFor = (index: number) => (index === 1 ? MARKUP : 'The script alias.sh failed: the catalog is full');
    await receiver.put(events.slice(0, 60).map(({ id }, index) => ({ id, result: 'error', reason: reasonFor(index) })));
    await manager.importLdif(
      users
        .slice(100)
        .map((name) => remove(userDn(name)))
        .join(''),
    );
    await admin.trawls.start();
    await core.catchUp();
    const logs = new SiteLogs(site, 'core');
    await new Admin({ site, model, audit: logs.audit }, { name: MARKUP, from: '192.0.2.1' }).platforms.showKey('SYSA');
    await logs.close();
    await admin.certificates.issue((await createRequest('SYSA')).request, { role: 'platform', name: 'SYSA' });
    await admin.certificates.renewCore([]);

    const { page, press, follow, complaints } = await open(port);
    const confirm = async (summary: string, within = page.locator('body')) => {
      await within.locator('summary', { hasText: summary }).first().press('Enter');
      await inspect(page, `confirm-${summary.replace(/\W+/g, '-')}`);
      await press(/^Yes/);
      return page.getByRole('status').innerText();
    };
    await logIn(page, PASSWORD);
    await page.goto('/platforms/named/SYSA');
    await press('Show the key');
    await page.getByText(`KEY ${formatKey(pki.key)}`).waitFor();
    await inspect(page, 'key');
    await follow('Back to SYSA');
    await press('Make an enrolment token');
    await page.getByText(admin.certificates.fingerprint()).waitFor();
    await inspect(page, 'token');
    const named = ['/platforms/named/SYSA', `/sets/named/${encodeURIComponent(LONG_NAME)}`, '/searches/named/payroll'];
    await tour(page, 'busy', [...LISTS, ...named, '/sets/new', '/searches/new', '/audit', '/audit?in=log', '/account']);
    await tour(page, 'users', [
      '/users',
      '/users/named/user1',
      '/users/named/user5',
      `/users/named/${encodeURIComponent(MARKUP)}`,
    ]);

    await page.goto('/census?kind=user');
    expect(await page.locator('tbody td').first().innerText()).toBe(MARKUP);
    await follow('Next page');
    await follow('Next page');
    await page.getByText('user129', { exact: true }).first().waitFor();
    await page.goto('/events');
    expect(await confirm('Clear…')).toBe('Cleared 1 event.');
    await page.goto('/trawls');
    expect(await confirm('Approve')).toMatch(/^Approved the deletions/);
    await page.goto('/certificates');
    expect(await confirm('Revoke')).toMatch(/^Revoked certificate/);
    await page.goto(`/platforms/named/${encodeURIComponent(LONG_NAME)}`);
    expect(await confirm('Remove this platform')).toBe(`Removed ${LONG_NAME}.`);
    await page.goto('/exceptions');
    // A twin is in no set, so nobody leaves and nothing more is asked.
    expect(await confirm('Exclude DN', page.locator('tr', { hasText: 'contractors' }))).toMatch(/^Added the exclusion/);
    expect(await model.exclusions.list()).toMatchObject([{ kind: 'dn' }, { kind: 'name' }]);
    expect(complaints).toEqual([]);
  });
});
