import { expect, it } from 'vitest';
import { ldap, read } from '../../../../core/directory/support.js';
import { ldifRecord, modify, rename } from '../../../../harness/ldif.js';
import { describeWithPrograms } from '../../../../harness/outside.js';
import { GROUPS, groupLdif, HELPDESK, PEOPLE, personLdif, SERVICE } from '../../../../harness/slapd.js';
import { SLAPD_PROGRAMS, startSlapd } from '../../../../harness/slapd.js';
import { testsForEveryServer } from './on-every-server.js';
import { FIRST, SECOND, siteOn, type DirectoryKind } from './site.js';

const userDn = (name: string) => `uid=${name},${PEOPLE}`;
const HIDEABLE = ['pwdAccountLockedTime', 'shadowExpire', 'member', 'uid', 'title', 'entryUUID', 'objectClass'];
/** An entry's description chooses the rule. With "search", a filter can test the attribute and no value is sent. */
const access = HIDEABLE.flatMap((name) =>
  ['none', 'search'].map(
    (right) =>
      `access to filter="(description=${right} ${name})" attrs=${name} by dn.exact="${SERVICE.dn}" ${right} by * break`,
  ),
).join('\n');

const openldap: DirectoryKind = {
  // A change of an expired password has to make do with one grace login.
  start: () => startSlapd({ access, refint: true, policy: { pwdGraceAuthNLimit: 1 } }),
  helpdesk: HELPDESK,
  stateAttribute: 'pwdAccountLockedTime',
  nameAttribute: 'uid',
  userDn,
  groupDn: (name) => `cn=${name},${GROUPS}`,
  person: (name) => personLdif(name, FIRST),
  group: groupLdif,
  rename: (name, newName) => rename(userDn(name), `uid=${newName}`),
  disable: (name) => modify(userDn(name), 'replace', 'pwdAccountLockedTime', '000001010000Z'),
  enable: (name) => ldifRecord(userDn(name), 'changetype: modify', 'delete: pwdAccountLockedTime'),
  expire: (name) => modify(userDn(name), 'replace', 'pwdChangedTime', '20200101000000Z'),
  setPassword: (dn, password) =>
    modify(dn, 'replace', 'userPassword', password) + modify(dn, 'replace', 'pwdReset', 'FALSE'),
  async hide(server, dn, attribute) {
    await server.apply(modify(dn, 'add', 'description', `none ${attribute}`));
    return () => server.apply(modify(dn, 'delete', 'description', `none ${attribute}`));
  },
};

describeWithPrograms(SLAPD_PROGRAMS, 'a site on OpenLDAP', () => {
  const site = siteOn(openldap);
  testsForEveryServer(openldap, site);

  async function userWith(name: string, more: string, hiding: string) {
    await site.server.apply(personLdif(name, FIRST, more));
    const directory = await ldap(site.server.settings);
    const user = await read(directory, userDn(name));
    await site.server.apply(modify(user.dn, 'add', 'description', hiding));
    return { directory, user, show: () => site.server.apply(modify(user.dn, 'delete', 'description', hiding)) };
  }

  it.each(['none', 'search'])(
    'refuses a user whose shadowExpire, which no bind heeds, has the right "%s"',
    async (right) => {
      const { directory, user, show } = await userWith(
        `sh${right}`,
        'objectClass: shadowAccount\nshadowExpire: 1',
        `${right} shadowExpire`,
      );
      expect(await directory.checkPassword(user, FIRST)).toEqual({
        outcome: 'refused',
        reason: "The account's state is unknown: the core cannot read shadowExpire.",
      });
      expect(await read(directory, user.dn)).toMatchObject({ unreadable: ['state'] });
      await show();
    },
  );

  it('needs no right to shadowExpire for a user who cannot have one', async () => {
    const { directory, user, show } = await userWith('plain', '', 'none shadowExpire');
    expect(await directory.checkPassword(user, FIRST)).toMatchObject({ outcome: 'right' });
    expect(await read(directory, user.dn)).toMatchObject({ disabled: false });
    await show();
  });

  it('says that an account has not begun, and does not call its password wrong', async () => {
    await site.add('early');
    await site.server.apply(modify(userDn('early'), 'add', 'pwdStartTime', '29990101000000Z'), { relax: true });
    expect(await site.logon('early', FIRST)).toBe('22 directory');
    expect(site.audited('early')).toMatchObject({ message: 'FOG117E', reason: expect.stringContaining('start date') });
  });

  it('does not go on calling a password expired once it has been replaced', async () => {
    await site.add('lapsed');
    await site.server.apply(openldap.expire('lapsed'), { relax: true });
    expect(await site.client.checkPassword('lapsed', FIRST)).toMatchObject({ code: 0, expiresIn: 0 });
    expect(await site.client.checkPassword('lapsed', SECOND)).toMatchObject({ code: 1 });
    await site.server.apply(openldap.setPassword(userDn('lapsed'), SECOND));
    expect(await site.client.checkPassword('lapsed', FIRST)).toMatchObject({ code: 1 });
  });

  it.each(['entryUUID', 'objectClass'])('does not take a user whose %s is hidden for deleted', async (attribute) => {
    const { directory, user, show } = await userWith(`no${attribute.slice(0, 5)}`, '', `none ${attribute}`);
    const reason = expect.stringContaining(`cannot read ${attribute}`);
    expect(await directory.checkPassword(user, FIRST)).toEqual({ outcome: 'refused', reason });
    await show();
  });
});
