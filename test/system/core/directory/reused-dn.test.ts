// LDAP binds by DN. These give the DN to another entry at each moment at which that could mislead the core.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterEach, expect, it, onTestFinished, vi } from 'vitest';
import { LdapConnection } from '../../../../src/core/directory/ldap/connection.js';
import { LdapServers } from '../../../../src/core/directory/ldap/servers.js';
import { describeWithPrograms } from '../../../harness/outside.js';
import { scratch } from '../../../harness/scratch.js';
import { HELPDESK, PEOPLE, personLdif, SERVICE, SLAPD_PROGRAMS, startSlapd } from '../../../harness/slapd.js';
import { VirtualClock } from '../../../harness/virtual-clock.js';
import { rename } from '../../../harness/ldif.js';
import { ldap, read } from '../../../core/directory/support.js';

const dnOf = (uid: string) => `uid=${uid},${PEOPLE}`;
const renameUser = (from: string, to: string) => rename(dnOf(from), `uid=${to}`);
const BOB_TAKES_ANNS_DN = renameUser('ann', 'anna') + renameUser('bob', 'ann');
const REFUSED = { outcome: 'unavailable', busy: true, reason: expect.stringContaining('FOD029E') };

async function server(ldif: string) {
  const slapd = await startSlapd({ ldif });
  onTestFinished(() => slapd.close());
  return slapd;
}

async function start() {
  const slapd = await server(personLdif('ann', 'anns-word') + personLdif('bob', 'bobs-word'));
  const clock = new VirtualClock();
  const directory = await ldap(slapd.settings, undefined, clock);
  const ann = await read(directory, dnOf('ann'));
  /** The next bind that is not the core's own is overtaken by the renames, which take this long. */
  function renameBeforeBind(ms: number) {
    const spy = vi.spyOn(LdapConnection.prototype, 'bind');
    spy.mockImplementation(async function (this: LdapConnection, dn, password) {
      if (dn === SERVICE.dn) return realBind.call(this, dn, password);
      spy.mockRestore();
      await slapd.apply(BOB_TAKES_ANNS_DN);
      await clock.advance(ms);
      return this.bind(dn, password);
    });
  }
  return { slapd, directory, ann, renameBeforeBind };
}

const [realBind, realConnect] = [LdapConnection.prototype.bind, LdapServers.prototype.connect];

describeWithPrograms(SLAPD_PROGRAMS, 'a DN that passes to another entry', () => {
  afterEach(() => void vi.restoreAllMocks());

  it('before a check: the user is followed', async () => {
    const { slapd, directory, ann } = await start();
    await slapd.apply(BOB_TAKES_ANNS_DN);
    expect(await directory.checkPassword(ann, 'bobs-word')).toEqual({ outcome: 'wrong' });
    expect(await directory.checkPassword(ann, 'anns-word')).toMatchObject({ outcome: 'right' });
  });

  it('while a check waits for its bind: there is no verdict', async () => {
    const { directory, ann, renameBeforeBind } = await start();
    renameBeforeBind(101);
    expect(await directory.checkPassword(ann, 'bobs-word')).toEqual(REFUSED);
  });

  it.each(['change', 'reset'])('during a %s, however quick: nothing changes', async (kind) => {
    const { slapd, directory, ann, renameBeforeBind } = await start();
    renameBeforeBind(0);
    const result =
      kind === 'change'
        ? directory.changePassword(ann, 'bobs-word', 'newer-word')
        : directory.resetPassword(HELPDESK.dn, HELPDESK.password, ann, 'newer-word');
    expect(await result).toEqual(REFUSED);
    expect(await slapd.accepts(dnOf('ann'), 'bobs-word')).toBe(true);
  });

  it('on the replica that takes the bind, and not on the one that was read: there is no verdict', async () => {
    const { slapd, ann } = await start();
    const other = await server(personLdif('ann', 'bobs-word'));
    const caFile = join(scratch(), 'both.pem');
    writeFileSync(caFile, Buffer.concat([readFileSync(slapd.caFile), readFileSync(other.caFile)]));
    const directory = await ldap({ ...slapd.settings, urls: [slapd.ldapsUrl, other.ldapsUrl], caFile });
    vi.spyOn(LdapServers.prototype, 'connect').mockImplementation(function (this: LdapServers, asService, urls) {
      return realConnect.call(this, asService, asService ? urls : [other.ldapsUrl]);
    });
    expect(await directory.checkPassword(ann, 'bobs-word')).toEqual(REFUSED);
  });

  it('costs a usual check nothing: it is one read and one bind', async () => {
    const { directory, ann } = await start();
    await directory.checkPassword(ann, 'anns-word');
    const sent = vi.spyOn(LdapConnection.prototype, 'send');
    const searched = vi.spyOn(LdapConnection.prototype, 'searchAll');
    expect(await directory.checkPassword(ann, 'anns-word')).toMatchObject({ outcome: 'right' });
    expect(searched.mock.calls.map(([requests]) => requests.length)).toEqual([1]);
    expect(sent.mock.calls.map(([request]) => request.constructor.name)).toEqual(['BindRequest']);
  });

  it('is seen by checks that share one write, each of which gets its own verdict', async () => {
    const { slapd, directory, ann } = await start();
    const bob = await read(directory, dnOf('bob'));
    await directory.checkPassword(ann, 'anns-word');
    await slapd.apply(BOB_TAKES_ANNS_DN);
    const searched = vi.spyOn(LdapConnection.prototype, 'searchAll');
    const checks = [ann, bob].flatMap((user) =>
      ['anns-word', 'bobs-word'].map((word) => directory.checkPassword(user, word)),
    );
    expect((await Promise.all(checks)).map(({ outcome }) => outcome)).toEqual(['right', 'wrong', 'wrong', 'right']);
    expect(searched.mock.calls[0][0]).toHaveLength(4);
  });
});
