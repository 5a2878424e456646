// A site on a real OpenLDAP, set up as docs/reference/directory.md says, with the core and the gateway as processes.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { afterAll, beforeAll, expect, it } from 'vitest';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../../src/acf2/embedded/processor.js';
import type { Client } from '../../../src/client/api.js';
import { openSiteClient } from '../../../src/gateway/operator/site-client.js';
import { freePorts } from '../../../src/support/ports.js';
import { Site } from '../../../src/support/site.js';
import { fanout, startFanout } from '../../harness/cli.js';
import { describeWithPrograms } from '../../harness/outside.js';
import { scratch } from '../../harness/scratch.js';
import { groupLdif, PEOPLE, personLdif, SERVICE, SIZE_LIMIT, SLAPD_PROGRAMS, startSlapd } from '../../harness/slapd.js';
import type { Slapd } from '../../harness/slapd.js';
import { eventually } from '../../harness/wait.js';

const CROWD = Array.from({ length: SIZE_LIMIT * 2 + 3 }, (_, index) => `u${index}`);
const dn = (uid: string) => `uid=${uid},${PEOPLE}`;
const passwordOf = (uid: string) => `${uid}-Sample-1`;
const person = (uid: string) => personLdif(uid, passwordOf(uid));

describeWithPrograms([...SLAPD_PROGRAMS, 'ldapadd', 'ldapdelete', 'ldapmodrdn'], 'a site on OpenLDAP', () => {
  const site = new Site(join(scratch(), 'site'));
  const args = ['--site', site.root];
  let slapd: Slapd;
  let acf2: EmbeddedAcf2;
  let client: Client;
  let core: ReturnType<typeof startFanout>;
  let gateway: ReturnType<typeof startFanout>;

  const fields = (logonid: string) => acf2.view.logonid(logonid)?.fields;
  async function logon(logonid: string, password: string, newPassword?: string) {
    const { ok, decidedBy } = await client.logon(logonid, password, newPassword);
    return `${ok ? 'allowed' : 'refused'}: ${decidedBy}`;
  }

  beforeAll(async () => {
    const ldif = [...CROWD, 'alice'].map(person).join('') + groupLdif('all', CROWD) + groupLdif('ops', ['u1', 'u2']);
    slapd = await startSlapd({ ldif, refint: true });
    expect(await fanout([...args, 'init', '--port', `${await freePorts()}`])).toMatchObject({ status: 0 });
    writeFileSync(site.path('ldap.password'), `${SERVICE.password}\n`);
    copyFileSync(slapd.caFile, site.path('certs/ldap-ca.pem'));
    const directory = { ...slapd.settings, bindPasswordFile: 'ldap.password', caFile: 'certs/ldap-ca.pem' };
    const settings = JSON.parse(readFileSync(site.coreSettings, 'utf8'));
    writeFileSync(site.coreSettings, JSON.stringify({ ...settings, directory, deletePendingSeconds: 0 }));
    expect(await fanout([...args, 'up', '--once'])).toMatchObject({ status: 0 });

    acf2 = EmbeddedAcf2.open(site.database('acf2'));
    core = startFanout([...args, 'core']);
    await core.waitFor('AUDG001I');
    gateway = startFanout([...args, 'gateway']);
    await gateway.waitFor('ASC0001I');
    client = await openSiteClient(site);
    await eventually(async () => expect((await client.checkPassword('u0', passwordOf('u0'))).ok).toBe(true));
  }, 300_000);

  afterAll(async () => {
    await client?.close();
    await Promise.all([gateway?.stop(), core?.stop()]);
    acf2?.close();
    await slapd?.close();
  });

  it('has the whole of a population that is larger than a page', () => {
    const logonids = CROWD.map((uid) => uid.toUpperCase()).sort();
    expect(logonids.filter((logonid) => !fields(logonid))).toEqual([]);
    expect([...acf2.view.membersOf('ALL')].sort()).toEqual(logonids);
  });

  it("has not tried the sample's password on a real user of the same name", async () => {
    const entry = await slapd.tool('ldapsearch', ['-b', dn('alice'), '+']);
    expect(entry).toContain('entryUUID');
    expect(entry).not.toContain('pwdFailureTime');
  });

  it('lets a user from ldapadd log on, and gives the directory a password that is changed at logon', async () => {
    await slapd.tool('ldapadd', [], person('fresh'));
    await eventually(() => expect(fields('FRESH')).toMatchObject({ NAME: 'Sample fresh' }));
    expect(await logon('FRESH', 'Not-the-password')).toBe('refused: directory');
    const changed = await fanout([...args, 'logon', 'fresh'], { input: `${passwordOf('fresh')}\nChanged-at-logon1\n` });
    expect(changed).toMatchObject({ status: 0, stdout: expect.stringContaining('by the directory') });
    expect(await slapd.accepts(dn('fresh'), 'Changed-at-logon1')).toBe(true);
    expect(await slapd.accepts(dn('fresh'), passwordOf('fresh'))).toBe(false);
  });

  it('keeps the fields and roles of a renamed user', async () => {
    expect(await logon('U1', passwordOf('u1'))).toBe('allowed: directory');
    expect(await runAcf(acf2, 'CHANGE U1 TSO PHONE(4711)')).toMatchObject({ failed: 0 });
    await slapd.tool('ldapmodrdn', ['-r', dn('u1'), 'uid=first']);
    await eventually(() => expect(acf2.view.rolesOf('FIRST')).toEqual(['ALL', 'OPS']));
    expect(fields('FIRST')).toMatchObject({ TSO: true, PHONE: '4711', PREFIX: 'FIRST' });
    expect([fields('U1'), acf2.view.rolesOf('U1')]).toEqual([undefined, []]);
  });

  it('refuses a disabled user and a deleted one', async () => {
    for (const uid of ['u2', 'u3', 'u4']) expect(await logon(uid, passwordOf(uid))).toBe('allowed: directory');
    const lock = 'changetype: modify\nadd: pwdAccountLockedTime\npwdAccountLockedTime: 000001010000Z\n\n';
    await slapd.apply(`dn: ${dn('u2')}\n${lock}dn: ${dn('u4')}\n${lock}`);
    await slapd.tool('ldapdelete', [dn('u3')]);
    expect(await logon('U2', passwordOf('u2'))).toBe('refused: directory');
    expect((await client.logon('U3', passwordOf('u3'))).ok).toBe(false);
    // U4 does not try, so only the event can bar it.
    await eventually(() => expect([fields('U3'), fields('U4')?.SUSPEND]).toEqual([undefined, true]));
  });

  it('still refuses those when the core is down, and takes the stored passwords of the others', async () => {
    await core.stop('SIGKILL');
    await eventually(async () => expect(await logon('FRESH', 'Changed-at-logon1')).toBe('allowed: local'));
    // FIRST has not logged on since its rename.
    expect(await logon('FIRST', passwordOf('u1'))).toBe('allowed: local');
    for (const uid of ['u1', 'u2', 'u3', 'u4', 'fresh']) {
      expect(await logon(uid, passwordOf(uid)), uid).toBe('refused: local');
    }
  });
});
