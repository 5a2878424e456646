// The answers here are in the forms that Microsoft and Novell document. Neither server was run.
import { describe, expect, it, vi } from 'vitest';
import { IncompleteSearchError } from '../../../src/core/directory/model/directory.js';
import { CORE_DN, scriptedDirectory, type Result, type Script } from './scripted-ldap.js';
import { names, read } from './support.js';

const ANN = 'cn=Ann,o=acme';
const GUID = Buffer.from('0123456789abcdef');
const DAY_MS = 86_400_000;

async function open(preset: string, attributes: object, script: Partial<Script>) {
  const directory = await scriptedDirectory(preset, {
    search: (base) => ({ entries: base === ANN ? { [ANN]: { ...attributes } } : { [base]: {} } }),
    ...script,
  });
  return { directory, user: await read(directory, ANN) };
}

describe('the Active Directory preset', () => {
  const fileTime = (days: number) => [String(BigInt(NOW + days * DAY_MS + 11_644_473_600_000) * 10_000n)];
  const NOW = Date.now();
  const person = {
    objectClass: ['user'],
    objectGUID: [GUID],
    sAMAccountName: ['ANN'],
    userAccountControl: ['512'],
    accountExpires: ['0'],
    pwdLastSet: fileTime(-400),
  };
  const aging = { ...person, pwdLastSet: fileTime(-40), 'msDS-UserPasswordExpiryTimeComputed': fileTime(2) };
  const refusal = (data: string): Result => ({
    status: 49,
    text: `80090308: LdapErr: DSID-0C09030B, comment: AcceptSecurityContext error, data ${data}, v893\0`,
  });
  const quoted = (password: string) => Buffer.from(`"${password}"`, 'utf16le');

  it.each(
    Object.entries({
      '52e': 'wrong',
      525: 'wrong',
      530: 'refused',
      568: 'refused',
      569: 'refused',
      abc: 'refused',
      '': 'refused',
      532: 'expired',
      533: 'disabled',
      701: 'disabled',
      773: 'expired',
      775: 'locked',
      '51f': 'unavailable',
    }),
  )('takes data %s for %s', async (data, outcome) => {
    const { directory, user } = await open('active-directory', person, { bind: () => refusal(data) });
    expect(await directory.checkPassword(user, 'word')).toMatchObject({ outcome });
  });

  it('reads the name, a GUID that happens to be text, and the expiry', async () => {
    const { directory, user } = await open('active-directory', aging, {});
    expect(user).toMatchObject({ name: 'ANN', id: '33323130-3534-3736-3839-616263646566' });
    const expected = { outcome: 'right', expiresIn: expect.closeTo(2 * 86_400, -3), interval: 42 * 86_400 };
    expect(await directory.checkPassword(user, 'word')).toEqual(expected);
  });

  it.each([
    [{}, ANN],
    [refusal('773'), CORE_DN],
  ])('after the bind %j, changes unicodePwd as %s', async (bound, as) => {
    const modify = vi.fn(() => ({}));
    const { directory, user } = await open('active-directory', person, { bind: () => bound, modify });
    expect(await directory.changePassword(user, 'old', 'new')).toMatchObject({ outcome: 'changed' });
    expect(modify.mock.calls).toEqual([
      [
        as,
        [
          ['delete', 'unicodePwd', quoted('old')],
          ['add', 'unicodePwd', quoted('new')],
        ],
      ],
    ]);
  });

  it.each([
    [{ status: 19, text: '0000052D: AtrErr: DSID-03190F80' }, 'rejected'],
    [{ status: 19, text: '00000056: AtrErr: DSID-03190F80' }, 'wrong'],
    [{ status: 51 }, 'unavailable'],
    ['hang up' as const, 'unknown'],
  ])('takes the answer %j to a change for %s, and does not send it again', async (result, outcome) => {
    const modify = vi.fn(() => result);
    const { directory, user } = await open('active-directory', person, { modify });
    expect(await directory.changePassword(user, 'old', 'new')).toMatchObject({ outcome });
    expect(modify).toHaveBeenCalledOnce();
  });

  it.each([
    [aging, [['replace', 'pwdLastSet', Buffer.from('0')]]],
    [{ ...person, userAccountControl: ['66048'] }, []],
  ])('expires a reset password unless it never expires (%#)', async (attributes, expiry) => {
    const modify = vi.fn(() => ({}));
    const { directory, user } = await open('active-directory', attributes, { modify });
    expect(await directory.resetPassword('cn=boss,o=acme', 'word', user, 'new')).toEqual({ outcome: 'reset' });
    expect(modify.mock.calls).toEqual([['cn=boss,o=acme', [['replace', 'unicodePwd', quoted('new')], ...expiry]]]);
  });

  it("gathers a group's members range by range, and fails if one is missing", async () => {
    const ranges: Record<string, object> = {
      'member;range=2-*': { 'member;range=2-3': ['cn=c', 'cn=d'] },
      'member;range=4-*': { 'member;range=4-*': ['cn=e'] },
    };
    const group = { objectClass: ['group'], objectGUID: [GUID], 'member;range=0-1': ['cn=a', 'cn=b'] };
    const directory = await scriptedDirectory('active-directory', {
      search: (base, asked) => ({
        entries: { [base]: { ...(asked.includes('member') ? group : ranges[asked.at(-1)!]) } },
      }),
    });
    expect((await read(directory, 'cn=g,o=acme')).members).toEqual(['cn=a', 'cn=b', 'cn=c', 'cn=d', 'cn=e']);
    delete ranges['member;range=4-*'];
    await expect(read(directory, 'cn=g,o=acme')).rejects.toThrow(IncompleteSearchError);
  });

  it('goes on past an empty page, and leaves out computers', async () => {
    const computer = { ...person, objectClass: ['user', 'computer'], sAMAccountName: ['PC$'] };
    const answers = [
      { entries: { 'o=acme': {} } },
      { cookie: 'more' },
      { entries: { [ANN]: person, 'cn=pc,o=acme': computer } },
    ];
    expect(await names(await scriptedDirectory('active-directory', { search: () => answers.shift()! }))).toEqual([
      'ANN',
    ]);
  });
});

describe('the eDirectory preset', () => {
  const person = {
    objectClass: ['inetOrgPerson'],
    GUID: [GUID],
    cn: ['Alias', 'Ann'],
    ndsHomeDirectory: ['cn=VOL,o=acme#0#ann'],
  };

  it.each([
    [49, 'failed authentication (-669)', { outcome: 'wrong' }],
    [53, 'login lockout (-197)', { outcome: 'locked' }],
    [53, 'log account expired (-220)', { outcome: 'disabled', unverified: true }],
    [49, 'bad password (-222)', { outcome: 'locked', reason: expect.stringContaining('no grace login') }],
    [53, 'bad login time (-218)', { outcome: 'refused', reason: expect.stringContaining('logon hours') }],
    [49, 'word is new to us (-1234)', { outcome: 'refused', reason: expect.stringContaining('*** is new to us') }],
    [0, 'password expired (-223)', { outcome: 'expired' }],
    [80, 'all referrals failed (-626)', { outcome: 'unavailable' }],
  ])('takes result %i with %s for %j', async (status, text, result) => {
    const { directory, user } = await open('edirectory', person, {
      bind: () => ({ status, text: `NDS error: ${text}` }),
    });
    expect(await directory.checkPassword(user, 'word')).toMatchObject(result);
  });

  it('uses one grace login for two checks and a change', async () => {
    const bind = vi.fn(() => ({ text: 'NDS error: password expired (-223)' }));
    const modify = vi.fn(() => ({}));
    const { directory, user } = await open('edirectory', person, { bind, modify });
    for (let check = 0; check < 2; check++)
      expect(await directory.checkPassword(user, 'old')).toMatchObject({ outcome: 'expired' });
    expect(await directory.changePassword(user, 'old', 'new')).toMatchObject({ outcome: 'changed' });
    expect(bind).toHaveBeenCalledOnce();
    expect(modify).toHaveBeenCalledWith(ANN, expect.anything());
  });

  it('does not take a malformed Login Disabled for enabled', async () => {
    const { user } = await open('edirectory', { ...person, loginDisabled: ['yes'] }, {});
    expect(user).toMatchObject({ disabled: true, unreadable: ['state'] });
  });

  it('never sends an empty password', async () => {
    const bind = vi.fn(() => ({}));
    const { directory, user } = await open('edirectory', person, { bind });
    expect(await directory.checkPassword(user, '')).toEqual({ outcome: 'wrong' });
    expect(await directory.changePassword(user, '', 'new')).toEqual({ outcome: 'wrong' });
    expect(await directory.resetPassword(ANN, '', user, 'new')).toEqual({ outcome: 'not-permitted' });
    expect(bind).not.toHaveBeenCalled();
  });

  it.each([
    ['duplicate password (-215)', { outcome: 'duplicate' }],
    ['password too short (-216)', { outcome: 'too-short' }],
    ['-16001', { outcome: 'rejected', reason: expect.stringContaining('Universal Password policy (-16001)') }],
    ['fresh-word is weak', { outcome: 'rejected', reason: expect.stringContaining('*** is weak') }],
  ])('deletes and adds userPassword in one request, and reads %s', async (text, result) => {
    const modify = vi.fn(() => ({ status: 19, text: `NDS error: ${text}` }));
    const { directory, user } = await open('edirectory', person, { modify });
    expect(await directory.changePassword(user, 'old', 'fresh-word')).toEqual(result);
    const changes = [
      ['delete', 'userPassword', Buffer.from('old')],
      ['add', 'userPassword', Buffer.from('fresh-word')],
    ];
    expect(modify.mock.calls).toEqual([[ANN, changes]]);
  });

  it('reads the name in the DN, Login Disabled and Home Directory', async () => {
    const { directory, user } = await open('edirectory', { ...person, loginDisabled: ['TRUE'] }, {});
    expect(user).toMatchObject({ name: 'Ann', disabled: true });
    expect(await directory.readAttribute(ANN, 'Home Directory')).toEqual({
      outcome: 'found',
      values: person.ndsHomeDirectory,
    });
  });

  it('asks the server for effective rights', async () => {
    const extended = vi.fn(() => ({ value: Buffer.from([2, 1, 0x02]) }));
    const { directory } = await open('edirectory', person, { extended });
    expect(await directory.hasRights(ANN, 'o=acme', 'cn', 'RC')).toEqual({ outcome: 'granted' });
    expect(await directory.hasRights(ANN, 'o=acme', 'cn', 'RW')).toEqual({ outcome: 'denied' });
    expect(extended).toHaveBeenCalledWith(
      '2.16.840.1.113719.1.27.100.33',
      Buffer.from(`\x04\x06o=acme\x04\x0d${ANN}\x04\x02cn`),
    );
  });
});
