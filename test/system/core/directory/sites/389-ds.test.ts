import { expect, it, onTestFinished } from 'vitest';
import { aci, DS389_PROGRAMS, GROUPS, groupLdif, HELPDESK, PEOPLE, personLdif } from '../../../../harness/389-ds.js';
import { SERVICE, startDs389 } from '../../../../harness/389-ds.js';
import { ldifRecord, modify, rename } from '../../../../harness/ldif.js';
import { describeWithPrograms } from '../../../../harness/outside.js';
import { testsForEveryServer } from './on-every-server.js';
import { FIRST, SECOND, siteOn, type DirectoryKind } from './site.js';

const userDn = (name: string) => `uid=${name},${PEOPLE}`;
const policy = (name: string, value: string) => modify('cn=config', 'replace', name, value);
/** Or a password that the Directory Manager sets would count as reset. */
const unexpired = (ldif: string) => policy('passwordMustChange', 'off') + ldif + policy('passwordMustChange', 'on');

const ds389: DirectoryKind = {
  start: () => startDs389({ serviceMayChangePasswords: true }),
  helpdesk: HELPDESK,
  stateAttribute: 'nsAccountLock',
  nameAttribute: 'uid',
  userDn,
  groupDn: (name) => `cn=${name},${GROUPS}`,
  person: (name) => unexpired(personLdif(name, FIRST)),
  group: groupLdif,
  rename: (name, newName) => rename(userDn(name), `uid=${newName}`),
  disable: (name) => modify(userDn(name), 'replace', 'nsAccountLock', 'true'),
  enable: (name) => ldifRecord(userDn(name), 'changetype: modify', 'delete: nsAccountLock'),
  expire: (name) => modify(userDn(name), 'replace', 'passwordExpirationTime', '20200101000000Z'),
  setPassword: (dn, password) => unexpired(modify(dn, 'replace', 'userPassword', password)),
  async hide(server, dn, attribute) {
    const rule = aci(attribute, 'deny (read, search, compare)', SERVICE.dn);
    await server.apply(ldifRecord(dn, 'changetype: modify', 'add: aci', rule));
    return () => server.apply(ldifRecord(dn, 'changetype: modify', 'delete: aci', rule));
  },
};

describeWithPrograms(DS389_PROGRAMS, 'a site on 389 Directory Server', () => {
  const site = siteOn(ds389);
  testsForEveryServer(ds389, site);

  it('calls an inactivated account that, and not locked out', async () => {
    await site.add('inert');
    await site.server.apply(ds389.disable('inert'));
    expect(await site.logon('inert', FIRST)).toBe('5 directory');
    expect(site.audited('inert')).toMatchObject({
      message: 'FOG107E',
      reason: expect.stringContaining('nsAccountLock'),
    });
  });

  it('says why it refuses a new password', async () => {
    await site.add('picky');
    const change = async (from: string, to: string) => (await site.client.changePassword('picky', from, to)).name;
    expect(await change(FIRST, 'Ab-1')).toBe('AS_PASSTOOSHORT');
    expect(await change(FIRST, SECOND)).toBe('AS_OK');
    expect(await change(SECOND, FIRST)).toBe('AS_PASSDUPLICATE');
  });

  it('ignores a date of expiry that the policy no longer heeds', async () => {
    await site.add('stale');
    await site.server.apply(ds389.expire('stale') + policy('passwordExp', 'off'));
    onTestFinished(async () => void (await site.server.apply(policy('passwordExp', 'on'))));
    expect(await site.logon('stale', FIRST)).toBe('0 directory');
  });
});
