// What the core cannot read is neither deleted nor a reason to stop reading the rest.
import { expect, it, onTestFinished } from 'vitest';
import type { Model } from '../../../../../src/core/model/model.js';
import { addPlatform, startCoreSite } from '../../../../harness/core.js';
import { ldifRecord, modify, remove } from '../../../../harness/ldif.js';
import { describeUnless } from '../../../../harness/outside.js';
import { startSlapd, type SlapdOptions } from '../../../../harness/slapd.js';
import { checkOf } from '../sites/site.js';
import { BASE, follow, groupDn, OPENLDAP, PEOPLE } from './support.js';

const { person, group, disable, userDn } = OPENLDAP;
const FAR = `ou=far,${PEOPLE}`;
const farDn = (rdn: string) => `${rdn},${FAR}`;
const moveFar = (ldif: string) => ldif.replace(/^(dn: [^,]*).*/, `$1,${FAR}`);
/** It names this server's own closed port 1. No referral is ever followed. */
const REFERRAL = ldifRecord(
  FAR,
  'objectClass: referral',
  'objectClass: extensibleObject',
  `ref: ldap://127.0.0.1:1/${FAR}`,
);
const HIDING = ['entryUUID', 'objectClass', 'gidNumber']
  .map((name) => `access to filter="(description=hide ${name})" attrs=${name} by * none`)
  .join('\n');
const hide = (dn: string, attribute: string) => modify(dn, 'replace', 'description', `hide ${attribute}`);

async function start({ ldif = '', ...options }: SlapdOptions) {
  const slapd = await startSlapd({ access: HIDING, ...options });
  onTestFinished(() => slapd.close());
  await slapd.apply(ldif);
  return slapd;
}

const onlyGroup = (name: string) => async (model: Model) => {
  await model.searches.create({ name, kind: 'group', dn: groupDn(name) });
  await model.sets.create({ name: 'DEFAULT', searches: [name] });
  await addPlatform(model, 'SYSA', 'DEFAULT');
};

for (const syncprov of [true, false]) {
  describeUnless(OPENLDAP.missing, `on OpenLDAP ${syncprov ? 'with' : 'without'} syncprov`, () => {
    const settings = { sweepSeconds: 0.01 };

    it('an entry with a hidden id stops no poll and no Trawl, wherever it is', async () => {
      const stranger = (dn: string) => ldifRecord(dn, 'objectClass: person', 'sn: x', 'description: hide entryUUID');
      const slapd = await start({ syncprov, ldif: person('ann') + stranger(`cn=outside,${BASE}`) });
      const site = await follow({ ...slapd.settings, ...settings });
      await slapd.apply(stranger(`cn=inside,${PEOPLE}`) + disable('ann'));
      await site.expectNews('disableUser ann');
      expect(await site.trawl()).toMatchObject({ state: 'done', read: 1 });
      const warned = site.logged.filter(({ id }) => id === 'FOD064W').map(({ dn }) => dn);
      expect(warned).toEqual([`cn=outside,${BASE}`, `cn=inside,${PEOPLE}`]);
    });

    it.each(['entryUUID', 'objectClass'])(
      'a user whose %s gets hidden stays, until it is really deleted',
      async (name) => {
        const slapd = await start({ syncprov, ldif: ['ann', 'bob', 'cat'].map(person).join('') });
        const site = await follow({ ...slapd.settings, ...settings });
        await slapd.apply(hide(userDn('ann'), name) + remove(userDn('bob')));
        await site.expectNews('deleteUser bob');
        expect(await site.trawl()).toMatchObject({ state: 'done', removed: 0 });
        expect(await site.news()).toEqual([]);
        await slapd.apply(remove(userDn('ann')));
        await site.trawl();
        await site.expectNews('deleteUser ann');
      },
    );

    it('users under a referral stay, and one beside it goes', async () => {
      const far = ldifRecord(FAR, 'objectClass: organizationalUnit') + moveFar(person('remote'));
      const slapd = await start({ syncprov, ldif: person('ann') + person('bob') + far });
      const site = await follow({ ...slapd.settings, ...settings });
      await slapd.apply(remove(farDn('uid=remote')) + remove(FAR) + REFERRAL + remove(userDn('bob')));
      await site.expectNews('deleteUser bob');
      expect(await site.trawl()).toMatchObject({ state: 'done', removed: 0 });
      await slapd.apply(disable('ann'));
      await site.expectNews('disableUser ann');
      expect((await checkOf(site.site)).findings).toContainEqual(
        expect.objectContaining({ check: 'referrals', status: 'warning', text: expect.stringContaining(FAR) }),
      );
    });
  });
}

describeUnless(OPENLDAP.missing, "a Search object's group", () => {
  const unix = ldifRecord(
    groupDn('unix'),
    'objectClass: posixGroup',
    'gidNumber: 9',
    'memberUid: remote',
    'memberUid: ann',
  );

  it.each([
    [
      'a member',
      group('top', [farDn('uid=remote'), userDn('ann')]),
      'top',
      modify(groupDn('top'), 'delete', 'member', userDn('ann')),
    ],
    ['a memberUid', unix, 'unix', modify(groupDn('unix'), 'delete', 'memberUid', 'ann')],
  ])('keeps %s under a referral, and still loses another', async (_, ldif, name, change) => {
    const far = ldifRecord(FAR, 'objectClass: organizationalUnit') + moveFar(person('remote'));
    const slapd = await start({ syncprov: true, ldif: person('ann') + far + ldif });
    const site = await follow(slapd.settings, onlyGroup(name));
    await slapd.apply(remove(farDn('uid=remote')) + remove(FAR) + REFERRAL + change);
    await site.expectNews('deleteUser ann');
    expect(await site.trawl()).toMatchObject({ state: 'done', removed: 0 });
  });

  it.each([
    ['under a referral', remove(farDn('cn=inner')) + remove(FAR) + REFERRAL],
    ['hidden in part', hide(farDn('cn=inner'), 'objectClass')],
  ])('keeps the members of an inner group that is %s, while it lists that group', async (_, change) => {
    const far = ldifRecord(FAR, 'objectClass: organizationalUnit') + moveFar(group('inner', [userDn('ann')]));
    const slapd = await start({
      syncprov: true,
      ldif: person('ann') + person('bob') + far + group('top', [farDn('cn=inner')]),
    });
    const site = await follow({ ...slapd.settings, nestedGroups: true }, onlyGroup('top'));
    await slapd.apply(change + modify(groupDn('top'), 'add', 'member', userDn('bob')));
    await site.expectNews('addUser bob top');
    expect(await site.trawl()).toMatchObject({ state: 'done', removed: 0 });
    await slapd.apply(modify(groupDn('top'), 'delete', 'member', farDn('cn=inner')));
    await site.expectNews('deleteUser ann');
  });

  // The description that hides it is itself sent to platforms.
  it.each([
    [userDn('ann'), ['modifyUser ann']],
    [groupDn('top'), ['modifyGroup top']],
    [groupDn('inner'), []],
  ])('keeps a member by primary group while the gidNumber of %s is hidden', async (dn, described) => {
    const groups = group('inner', []) + group('top', [groupDn('inner')]);
    const slapd = await start({ syncprov: true, ldif: person('ann') + person('bob') + groups });
    await OPENLDAP.makePrimary(slapd, 'ann', dn === groupDn('top') ? 'top' : 'inner');
    const site = await follow({ ...slapd.settings, nestedGroups: true }, onlyGroup('top'));
    await slapd.apply(hide(dn, 'gidNumber') + modify(groupDn('top'), 'add', 'member', userDn('bob')));
    await site.expectNews('addUser bob top', ...described);
    expect(await site.trawl()).toMatchObject({ state: 'done', removed: 0 });
    expect(await site.news()).toEqual([]);
  });

  it('is not read at all if no id is, which would look like an empty directory', async () => {
    const slapd = await start({ ldif: person('ann') });
    const directory = {
      ...slapd.settings,
      connectSeconds: 30,
      requestSeconds: 30,
      overrides: { idAttribute: 'employeeNumber' },
    };
    const { model } = await startCoreSite({ settings: { directory } });
    expect((await model.trawls.list()).at(-1)).toMatchObject({
      state: 'failed',
      faults: [expect.stringContaining('no employeeNumber')],
    });
  });
});
