import { join } from 'node:path';
import Database from 'better-sqlite3';
import { describe, expect, it } from 'vitest';
import { InvalidScopeError } from '../../../src/core/directory/model/directory.js';
import { cheapHash, remove, rename } from '../../harness/ldif.js';
import { scratch } from '../../harness/scratch.js';
import { embedded, EVERYTHING, list, names, read, verdict, watch } from './support.js';

const ANN = 'uid=ann,ou=Sales,o=Acme';
const BOB = 'cn=Lee\\, Bob,ou=East,ou=Sales,o=Acme';
const CY = 'uid=cy,o=Acme';
const [STAFF, UNIX] = ['cn=staff,o=Acme', 'cn=unix,o=Acme'];
const ACME = `dn: ou=Sales,o=Acme
objectClass: organizationalUnit
ACL: 6#subtree#${STAFF}#[All Attributes Rights]
ACL: 1#subtree#${STAFF}#mail
ACL: 16#entry#${CY}#[Entry Rights]

dn: ou=East,ou=Sales,o=Acme
objectClass: organizationalUnit
ACL: 3#entry#[Inheritance Mask]#[All Attributes Rights]

dn: ${ANN}
objectClass: inetOrgPerson
cn: Ann Sample
homeDirectory: /u/ann
userPassword: ${cheapHash('right-one')}
sambaNTPassword: 0123456789ABCDEF

dn: ${BOB}
objectClass: person

dn: ${CY}
objectClass: posixAccount
securityEquals: ${ANN}

dn: cn=pc1,o=Acme
objectClass: user
objectClass: computer

dn: ${STAFF}
objectClass: groupOfUniqueNames
uniqueMember: ${CY}#'01'B
uniqueMember: UID=Ann, OU=sales, O=acme
member: ${ANN}

dn: ${UNIX}
objectClass: posixGroup
memberUid: ann
memberUid: dee
`;
const many = (count: number) => Array.from({ length: count }, (_, index) => `uid=u${index},o=big`);

describe('Search objects', () => {
  it.each([
    [EVERYTHING, ['Lee, Bob', 'ann', 'cy', 'staff', 'unix']],
    [{ kind: 'container', dn: 'o=acme', depth: 0 }, ['cy', 'staff', 'unix']],
    [{ kind: 'container', dn: 'o=acme', depth: 1 }, ['ann', 'cy', 'staff', 'unix']],
    [{ kind: 'container', dn: '.Sales.Acme' }, ['Lee, Bob', 'ann']],
    [{ kind: 'group', dn: STAFF }, ['ann', 'cy', 'staff']],
    [{ kind: 'group', dn: UNIX }, ['ann', 'unix']],
    [{ kind: 'user', dn: BOB }, ['Lee, Bob']],
  ] as const)('%j covers %j', async (scope, expected) =>
    expect(await names(await embedded(ACME), scope)).toEqual(expected),
  );

  it.each([
    { kind: 'container', dn: 'ou=Sale,o=Acme' },
    { kind: 'group', dn: ANN },
    { kind: 'user', dn: 'uid=,,' },
  ] as const)('%j is an error, not an empty list', async (scope) => {
    await expect(list(await embedded(ACME), scope)).rejects.toThrow(InvalidScopeError);
  });

  it('pages a large directory, and misses nobody who is renamed meanwhile', async () => {
    const dns = many(4100);
    const group = `dn: cn=all,o=big\nobjectClass: groupOfNames\n${dns.map((dn) => `member: ${dn}`).join('\n')}\n`;
    const directory = await embedded();
    const poll = await watch(directory);
    await directory.manager.importLdif(dns.map((dn) => `dn: ${dn}\nobjectClass: person\n\n`).join('') + group);
    expect((await poll()).changed).toHaveLength(4101);
    const seen = [];
    for await (const page of directory.enumerate(EVERYTHING, [])) {
      if (seen.length === 0) await directory.manager.importLdif(rename('uid=u999,o=big', 'uid=aaa'));
      expect(page.length).toBeLessThan(1000);
      seen.push(...page);
    }
    expect(seen).toHaveLength(4101);
    expect(new Set(seen.at(-1)!.members)).toEqual(new Set(dns.with(999, 'uid=aaa,o=big')));
  });
});

describe('change records', () => {
  it('keep the id and the groups through a rename, and report what names the entry too', async () => {
    const directory = await embedded(ACME);
    const [{ id }, poll] = [await read(directory, ANN), await watch(directory)];
    await directory.manager.importLdif(rename(ANN, 'uid=anna', 'o=Acme'));
    expect(await directory.readById(id, [])).toMatchObject({ dn: 'uid=anna,o=Acme', name: 'anna' });
    expect(await directory.securityEquivalences('uid=anna,o=Acme')).toEqual([STAFF, UNIX]);
    expect(await poll()).toEqual({ changed: [STAFF, UNIX, 'uid=anna,o=Acme', CY], deleted: [] });
    expect(await poll()).toEqual({ changed: [], deleted: [] });
  });

  it('move everything below a container', async () => {
    const directory = await embedded(ACME);
    await directory.manager.importLdif(rename('ou=Sales,o=Acme', 'ou=Trade'));
    expect(await names(directory, { kind: 'container', dn: 'ou=Trade,o=Acme' })).toEqual(['Lee, Bob', 'ann']);
    expect((await read(directory, UNIX)).members).toEqual(['uid=ann,ou=Trade,o=Acme']);
    expect(await directory.exists('ou=Sales,o=Acme')).toBe(false);
  });

  it("leave no group and no right to a deleted user's successor", async () => {
    const directory = await embedded(ACME);
    const [{ id }, poll] = [await read(directory, ANN), await watch(directory)];
    await directory.manager.importLdif(`dn: ${ANN}\nchangetype: delete\n\ndn: ${ANN}\nobjectClass: person\n`);
    expect((await poll()).deleted).toEqual([id]);
    expect(await directory.securityEquivalences(ANN)).toEqual([]);
    expect(await directory.securityEquivalences(CY)).toEqual([STAFF]);
  });

  it('add, replace and delete values', async () => {
    const directory = await embedded(ACME);
    const poll = await watch(directory);
    await directory.manager
      .importLdif(`dn: ${ANN}\nchangetype: modify\nadd: cn\ncn: Annie\n-\ndelete: cn\ncn: ANN SAMPLE
-\nreplace: userPassword\nuserPassword: ${cheapHash('next-one')}\n-\nreplace: pwdReset\npwdReset: TRUE\n
dn: ${STAFF}\nchangetype: modify\ndelete: uniqueMember\n\ndn: uid=dee,o=Acme\nuid: dee\n`);
    expect((await directory.readByDn(ANN, ['CN', 'userPassword']))?.attributes).toEqual({ cn: ['Annie'] });
    expect(await verdict(directory, ANN, 'next-one')).toBe('expired');
    expect((await read(directory, STAFF)).members).toEqual([ANN]);
    expect((await poll()).changed).toEqual([STAFF, UNIX, ANN, 'uid=dee,o=Acme']);
  });

  it.each([
    [`dn: ${CY}\nuid: cy`, /already exists/],
    ['dn: uid=zed,o=Acme\nchangetype: delete', /there is no entry/],
    ['dn: ou=Sales,o=Acme\nchangetype: delete', /has entries below it/],
    [`dn: ${CY}\nchangetype: modify\ndelete: mail`, /no such value of mail/],
    ['dn: cn=g,o=Acme\nmember: ann', /"ann" is not a distinguished name/],
    [rename(STAFF, 'cn=unix'), /already exists/],
    [rename('ou=Sales,o=Acme', 'ou=In', 'ou=Sales,o=Acme'), /below itself/],
  ])('change nothing if the file goes on with %j', async (record, message) => {
    const directory = await embedded(ACME);
    const before = [...directory.manager.exportLdif()];
    const failure = await directory.manager
      .importLdif(`dn: uid=new,o=Acme\nuid: new\n\n${record}`)
      .catch((error) => error);
    expect(failure.message).toMatch(/^FOD001E LDIF, line 4: /);
    expect(failure.message).toMatch(message);
    expect([...directory.manager.exportLdif()]).toEqual(before);
  });

  it('find a fault before spending time on hashes', async () => {
    const { manager } = await embedded();
    const ldif = [...many(60), 'uid=u0,o=big'].map((dn) => `dn: ${dn}\nuserPassword: clear-one\n\n`).join('');
    let hashed = 0;
    await expect(manager.importLdif(ldif, { onProgress: () => hashed++ })).rejects.toThrow(/already exists/);
    expect(hashed).toBe(0);
  });
});

describe('the file', () => {
  it('comes back from its export with the same ids, rights and passwords', async () => {
    const directory = await embedded(ACME);
    const exported = [...directory.manager.exportLdif({ passwords: true })].join('');
    const copy = await embedded(exported);
    expect([...copy.manager.exportLdif({ passwords: true })].join('')).toBe(exported);
    expect(await read(copy, ANN)).toEqual(await read(directory, ANN));
    expect(await verdict(copy, ANN, 'right-one')).toBe('right');
    expect([...directory.manager.exportLdif()].join('')).not.toMatch(/password/i);
    expect(await copy.changes(await directory.cursor(), [])).toMatchObject({ needsTrawl: true });
  });

  it('drops old tombstones, and asks for a Trawl where a poll would miss one', async () => {
    const path = join(scratch(), 'directory.db');
    const directory = await embedded(ACME, {}, path);
    const database = new Database(path);
    const [cy, ann] = [await read(directory, CY), await read(directory, ANN)];
    const before = await directory.cursor();
    await directory.manager.importLdif(remove(CY));
    const after = await directory.cursor();
    expect((await directory.changes(before, [])).deleted).toContain(cy.id);
    database.exec('UPDATE directory SET revision = revision + 100000');
    await directory.manager.importLdif(remove(ANN));
    expect(database.prepare('SELECT count(*) FROM tombstones').pluck().get()).toBe(1);
    database.close();
    expect(await directory.changes(before, [])).toMatchObject({ needsTrawl: true });
    expect((await directory.changes(after, [])).deleted).toContain(ann.id);
  });

  it('is refused if a later release made it', async () => {
    const path = join(scratch(), 'directory.db');
    new Database(path).exec('PRAGMA user_version = 99').close();
    await expect(embedded('', {}, path)).rejects.toThrow(/schema version 99/);
  });
});

describe('attributes and rights', () => {
  it.each([
    ['.ann.Sales.Acme', 'Home Directory', { outcome: 'found', values: ['/u/ann'] }],
    [CY, 'homeDirectory', { outcome: 'no-attribute' }],
    [ANN, 'userPassword', { outcome: 'no-attribute' }],
    [ANN, 'sambaNTPassword', { outcome: 'no-attribute' }],
    ['.ann.Acme', 'cn', { outcome: 'no-object' }],
  ])('reads of %s the attribute %s', async (dn, attribute, result) => {
    expect(await (await embedded(ACME)).readAttribute(dn, attribute)).toEqual(result);
  });

  it.each([
    [CY, ANN, 'Home Directory', 'crwa', 'granted'],
    [CY, ANN, 'Home Directory', 'S', 'denied'],
    [CY, ANN, 'mail', 'C', 'granted'],
    [CY, ANN, 'mail', 'R', 'denied'],
    [CY, BOB, 'cn', 'R', 'granted'],
    [CY, BOB, 'cn', 'W', 'denied'],
    [CY, 'ou=Sales,o=Acme', 'Entry Rights', 'S', 'granted'],
    [CY, ANN, '[Entry Rights]', 'S', 'denied'],
    [BOB, ANN, 'All Attributes Rights', 'R', 'denied'],
    [BOB, BOB, 'cn', 'R', 'granted'],
    [CY, ANN, 'shoeSize', 'R', 'no-attribute'],
    [CY, 'cn=x', 'cn', 'R', 'no-object'],
    [CY, ANN, 'cn', '', 'unanswerable'],
  ])('%s to %s, %s, %s: %s', async (trustee, target, attribute, rights, outcome) => {
    expect(await (await embedded(ACME)).hasRights(trustee, target, attribute, rights)).toMatchObject({ outcome });
  });
});
