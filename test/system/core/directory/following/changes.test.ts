// Each means of following changes, on the servers that have it.
import { afterAll, beforeAll, expect, it, onTestFinished } from 'vitest';
import { formatTime } from '../../../../../src/core/directory/model/values.js';
import { startDs389 } from '../../../../harness/389-ds.js';
import { addPlatform, standardModel } from '../../../../harness/core.js';
import { ldifRecord, modify, remove, rename } from '../../../../harness/ldif.js';
import { describeUnless } from '../../../../harness/outside.js';
import { setDirSyncRight, showDeletedObjects, startSamba, type Samba } from '../../../../harness/samba.js';
import { startSlapd } from '../../../../harness/slapd.js';
import { VirtualClock } from '../../../../harness/virtual-clock.js';
import { eventually } from '../../../../harness/wait.js';
import { ldap, read, watch } from '../../../../core/directory/support.js';
import { checkOf } from '../sites/site.js';
import { BASE, DS389, follow, groupDn, GROUPS, OPENLDAP, PEOPLE, SAMBA, type Server } from './support.js';

const NO_SWEEPS = { sweepSeconds: 86_400 };
const QUICK_SWEEPS = { sweepSeconds: 0.1 };
const unit = (dn: string) => ldifRecord(dn, 'objectClass: organizationalUnit');
let round = 0;

function shared<T extends Server>(start: () => Promise<T>) {
  let server: T;
  beforeAll(async () => void (server = await start()));
  afterAll(() => server?.close());
  return () => server;
}

async function expectEveryChange(kind: typeof OPENLDAP, server: Server, settings: object, method: RegExp) {
  const [ann, bob, cat, ops, east] = ['ann', 'bob', 'cat', 'ops', 'east'].map((name) => name + round);
  round++;
  const moved = kind.person(cat).replace(/^(dn: [^,]*)/, `$1,ou=${east}`);
  await server.apply(kind.person(ann) + kind.group(ops, []) + unit(`ou=${east},${PEOPLE}`) + moved);
  const { expectNews, logged, model, site } = await follow({ ...server.settings, ...settings }, async (model) => {
    await standardModel(model, PEOPLE);
    await model.searches.create({ name: 'groups', kind: 'container', dn: GROUPS });
    await model.sets.update('DEFAULT', { searches: ['all', 'groups'] });
  });
  const after = async (ldif: string, ...events: string[]) => (await server.apply(ldif), expectNews(...events));
  await after(kind.person(bob), `addUser ${bob}`);
  // In quick succession, since some servers' stamps count in seconds.
  for (let turn = 0; turn < 3; turn++) {
    await after(modify(groupDn(ops), 'add', 'member', kind.userDn(bob)), `addToGroup ${bob} ${ops}`);
    await after(modify(groupDn(ops), 'delete', 'member', kind.userDn(bob)), `removeFromGroup ${bob} ${ops}`);
  }
  await after(kind.disable(ann), `disableUser ${ann}`);
  await after(remove(kind.userDn(bob)), `deleteUser ${bob}`);
  await after(rename(`ou=${east},${PEOPLE}`, `ou=${east}`, BASE), `deleteUser ${cat}`);
  await after(rename(`ou=${east},${BASE}`, `ou=${east}`, PEOPLE), `addUser ${cat}`);
  await after(remove(groupDn(ops)), `deleteGroup ${ops}`);
  expect(logged.filter(({ id }) => /FOD06[01]/.test(id)).map(({ id, msg }) => `${id} ${msg}`)).toEqual([
    expect.stringMatching(method),
  ]);
  expect(await model.trawls.list()).toHaveLength(1);
  const checked = (await checkOf(site)).findings.filter(({ check }) => check === 'changes' || check === 'referrals');
  expect(checked).toMatchObject([{ status: method.source.includes('FOD060I') ? 'ok' : 'warning' }]);
}

async function expectNestedGroups(kind: typeof OPENLDAP, server: Server, settings: object) {
  const { person, group, userDn } = kind;
  await server.apply(
    ['al', 'bo', 'cy', 'di'].map(person).join('') +
      group('bottom', [userDn('bo')]) +
      group('middle', [groupDn('bottom')]) +
      group('top', [userDn('al'), groupDn('middle')]) +
      modify(groupDn('bottom'), 'add', 'member', groupDn('top')),
  );
  await kind.makePrimary(server, 'di', 'bottom');
  const followTop = (nestedGroups: boolean) =>
    follow({ ...server.settings, ...settings, nestedGroups }, async (model) => {
      await model.searches.create({ name: 'top', kind: 'group', dn: groupDn('top') });
      await model.sets.create({ name: 'DEFAULT', searches: ['top'] });
      await addPlatform(model, 'SYSA', 'DEFAULT');
    });
  const users = (events: string[]) => events.filter((event) => event.startsWith('addUser')).sort();
  const flat = await followTop(false);
  expect(users(flat.population)).toEqual(['addUser al top']);
  expect(flat.logged).toContainEqual(expect.objectContaining({ id: 'FOC110W', groups: 1 }));
  await flat.core.close();

  const { population, expectNews, model } = await followTop(true);
  expect(users(population)).toEqual(['addUser al top', 'addUser bo top', 'addUser di top']);
  await server.apply(modify(groupDn('bottom'), 'add', 'member', userDn('cy')));
  await expectNews('addUser cy top');
  await server.apply(modify(groupDn('bottom'), 'delete', 'member', userDn('cy')));
  await expectNews('deleteUser cy');
  await kind.makePrimary(server, 'cy', 'bottom');
  await expectNews('addUser cy top');
  await server.apply(remove(groupDn('middle')));
  await expectNews('deleteUser bo', 'deleteUser cy', 'deleteUser di');
  expect(await model.trawls.list()).toHaveLength(1);
}

describeUnless(OPENLDAP.missing, 'OpenLDAP', () => {
  const slapd = shared(() => startSlapd({ syncprov: true, dynlist: true, refint: true }));
  const { person, userDn } = OPENLDAP;

  it('is followed by content synchronisation', () =>
    expectEveryChange(OPENLDAP, slapd(), NO_SWEEPS, /^FOD060I .* content synchronisation$/));

  it('has nested and primary groups', () => expectNestedGroups(OPENLDAP, slapd(), NO_SWEEPS));

  it('is swept, with a warning, where it has no syncprov', async () => {
    const plain = await startSlapd();
    onTestFinished(() => plain.close());
    await expectEveryChange(OPENLDAP, plain, QUICK_SWEEPS, /^FOD061W .* sweeps, since the server refused/);
  });

  it("keeps an inner group's members when that is renamed", async () => {
    const { group } = OPENLDAP;
    await slapd().apply(person('ed') + person('flo') + group('in', [userDn('ed')]) + group('out', [groupDn('in')]));
    const { expectNews } = await follow({ ...slapd().settings, nestedGroups: true }, (model) => standardModel(model));
    await slapd().apply(rename(groupDn('in'), 'cn=inside') + modify(groupDn('inside'), 'add', 'member', userDn('flo')));
    await expectNews('renameGroup in inside', 'modifyGroup inside', 'addToGroup flo inside', 'addToGroup flo out');
  });

  it('has a dynamic group read again within dynamicGroupSeconds', async () => {
    const query = `memberURL: ldap:///${PEOPLE}??sub?(title=clerk)`;
    await slapd().apply(person('gil') + ldifRecord(groupDn('clerks'), 'objectClass: groupOfURLs', 'cn: clerks', query));
    const clock = new VirtualClock();
    const directory = await ldap(slapd().settings, undefined, clock);
    const poll = await watch(directory);
    await clock.advance(29_000);
    expect(await poll()).toEqual({ changed: [], deleted: [] });
    await clock.advance(1000);
    expect(await poll()).toEqual({ changed: [groupDn('clerks')], deleted: [] });

    const { expectNews } = await follow({ ...slapd().settings, dynamicGroupSeconds: 0.1 }, (model) =>
      standardModel(model),
    );
    await slapd().apply(modify(userDn('gil'), 'add', 'title', 'clerk'));
    await expectNews('addToGroup gil clerks');
    await slapd().apply(modify(userDn('gil'), 'delete', 'title', 'clerk'));
    await expectNews('removeFromGroup gil clerks');
    await slapd().apply(remove(groupDn('clerks')));
  });

  it('reports an account when it reaches its end date, once', async () => {
    const clock = new VirtualClock();
    const end = modify(userDn('hal'), 'add', 'pwdEndTime', formatTime(clock.now() + 20_000));
    await slapd().apply(person('hal') + end, { relax: true });
    const directory = await ldap({ ...slapd().settings, ...NO_SWEEPS }, undefined, clock);
    const poll = await watch(directory);
    expect((await poll()).changed).toEqual([]);
    await clock.advance(21_000);
    expect([(await poll()).changed, (await poll()).changed]).toEqual([[userDn('hal')], []]);
  });

  it('finds what went while its connection was lost', async () => {
    await slapd().apply(person('ivy') + person('jo'));
    const directory = await ldap({ ...slapd().settings, ...NO_SWEEPS });
    const [poll, ivy, jo] = [
      await watch(directory),
      await read(directory, userDn('ivy')),
      await read(directory, userDn('jo')),
    ];
    await slapd().stop();
    await slapd().start();
    await slapd().apply(remove(ivy.dn));
    expect(await poll()).toEqual({ changed: [], deleted: [ivy.id] });
    await slapd().apply(remove(jo.dn));
    await eventually(async () => expect((await poll()).deleted).toEqual([jo.id]));
  });
});

describeUnless(DS389.missing, '389 Directory Server', () => {
  const ds389 = shared(() => startDs389());

  it('is followed by a persistent search', () =>
    expectEveryChange(DS389, ds389(), NO_SWEEPS, /^FOD060I .* a persistent search$/));

  it('has nested and primary groups', () => expectNestedGroups(DS389, ds389(), NO_SWEEPS));

  const overrides = { idAttribute: 'nsUniqueId', disabledWhen: { attribute: 'nsAccountLock', value: 'true' } };

  it("is followed under OpenLDAP's preset with overrides, though it has no entryCSN", () =>
    expectEveryChange(DS389, ds389(), { preset: 'openldap', overrides, ...NO_SWEEPS }, /^FOD060I/));

  // eDirectory's preset has no feed, and 389 has no `revision`.
  it('loses no change to sweeps, though two have the same stamp', () =>
    expectEveryChange(
      DS389,
      ds389(),
      { preset: 'edirectory', overrides: { ...overrides, namingAttributes: ['uid', 'cn'] }, ...QUICK_SWEEPS },
      /^FOD061W/,
    ));

  it('is followed by content synchronisation, where that is on and allowed', async () => {
    const plugins = ['Retro Changelog Plugin', 'Content Synchronization'];
    const turnOn = (name: string) =>
      modify(`cn=${name},cn=plugins,cn=config`, 'replace', 'nsslapd-pluginEnabled', 'on');
    await ds389().apply(plugins.map(turnOn).join(''));
    await ds389().stop();
    await ds389().start();
    await expectEveryChange(DS389, ds389(), NO_SWEEPS, /^FOD060I .* content synchronisation$/);
  });

  it('goes back to a persistent search, where it is not allowed', async () => {
    await ds389().apply(
      ldifRecord('oid=1.3.6.1.4.1.4203.1.9.1.1,cn=features,cn=config', 'changetype: modify', 'delete: aci'),
    );
    await expectEveryChange(DS389, ds389(), NO_SWEEPS, /^FOD060I .* a persistent search$/);
  });
});

describeUnless(SAMBA.missing, 'Active Directory', () => {
  const samba = shared<Samba>(() => startSamba());

  it('is swept, with a warning, for an account that sees no deletion', () =>
    expectEveryChange(SAMBA, samba(), QUICK_SWEEPS, /^FOD061W .* uSNChanged and sweeps, since .* no deleted object/));

  it('is still swept for an account whose DirSync succeeds and leaves deletions out', async () => {
    await setDirSyncRight(samba(), 'allow');
    await expectEveryChange(SAMBA, samba(), QUICK_SWEEPS, /^FOD061W/);
  });

  it('is followed by DirSync, where that shows deletions', async () => {
    await showDeletedObjects(samba());
    await expectEveryChange(SAMBA, samba(), NO_SWEEPS, /^FOD060I .* uSNChanged and DirSync$/);
  });

  it('is followed by uSNChanged alone, for an account that may only list deleted objects', async () => {
    await setDirSyncRight(samba(), 'deny');
    await expectEveryChange(SAMBA, samba(), NO_SWEEPS, /^FOD060I .* uSNChanged with deleted objects$/);
  });

  it('has nested and primary groups', () => expectNestedGroups(SAMBA, samba(), NO_SWEEPS));
});
