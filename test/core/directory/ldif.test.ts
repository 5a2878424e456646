import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { LdifError, readLdif } from '../../../src/core/directory/ldif/reader.js';
import { formatLdifEntry } from '../../../src/core/directory/ldif/writer.js';
import { embedded, list, verdict } from './support.js';

const parse = (text: string) => [...readLdif(text, 'in.ldif')];
const PLAIN = 'dn: uid=eva,o=acme\ncn: Éva Sample\nuid: eva\n\ndn: uid=bob,o=acme\nuid: bob\n';

describe('the LDIF reader', () => {
  it.each(
    Object.entries({
      CRLF: PLAIN.replaceAll('\n', '\r\n'),
      CR: PLAIN.replaceAll('\n', '\r'),
      'blanks at the ends of lines': PLAIN.replaceAll('\n', '  \n'),
      'no last line end': PLAIN.trimEnd(),
      'a version line': `version: 1\n${PLAIN}`,
      folds: PLAIN.replace('uid=eva', 'ui\n d=e\n va').replace('Éva Sample', 'Éva\n  Sample'),
      'a fold of one blank': PLAIN.replace('Éva Sample', 'Éva\n  \n Sample'),
      'folded comments': PLAIN.replace('uid: eva', '# note\n uid: nobody\nuid: eva'),
      base64: PLAIN.replace('cn: Éva Sample', 'cn:: w4l2YSBT\n YW1wbGU='),
      'blanks on the empty line': PLAIN.replace('\n\n', '\n  \n\n\t\n'),
      "ldapsearch's notes": `# extended LDIF\n\n${PLAIN}\n# search result\nsearch: 2\nresult: 0 Success\n\n# numEntries: 2\n`,
      'UTF-16': Buffer.from(`\ufeff${PLAIN}`, 'utf16le'),
      "ldifde's changetype": PLAIN.replaceAll('acme\n', 'acme\nchangetype: add\n'),
    }),
  )('reads a file with %s', async (_, ldif) => {
    const directory = await embedded();
    await directory.manager.importLdif(ldif);
    expect(await list(directory, undefined, ['cn'])).toMatchObject([
      { dn: 'uid=eva,o=acme', name: 'eva', attributes: { cn: ['Éva Sample'] } },
      { dn: 'uid=bob,o=acme', name: 'bob' },
    ]);
  });

  it.each([
    ['dn: o=a\nSECRET', /line 2: it is not "attribute: value"/],
    ['dn: o=a\nuserPassword:: SECRET!', /line 2: .* not base64/],
    ['dn: o=a\njpegPhoto:< file:SECRET', /line 2: .* URL/],
    ['dn: o=a\no: a\ndn: o=b', /line 3: .* second "dn:"/],
    ['dn: o=a\no: a\n\nuserPassword: SECRET', /line 4: a record must start with "dn:"/],
    ['version: 2', /version 1/],
    ['dn: o=a\no: a\n\nsearch: 2\nresult: 4 Size limit exceeded', /line 5: .* result 4, so entries are missing/],
    ['dn: o=a\nchangetype: modify\nadd: cn\nsn: SECRET', /line 4: it is not the attribute being changed/],
    ['dn: o=a\nchangetype: modrdn\nnewrdn: o=b', /deleteoldrdn/],
    ['dn: o=a\ncontrol: 1.2.840.113556.1.4.805 true\nchangetype: delete', /critical control/],
  ])('names the fault in %j and quotes no value', (text, message) => {
    expect(() => parse(text)).toThrow(message);
    expect(() => parse(text)).not.toThrow(/SECRET/);
  });

  it.each([
    ['# nothing\n', 'FOD007W'],
    ['dn: uid=a,o=x\nuserPassword: blank ', 'FOD006W'],
    ['dn: uid=a,o=x\nobjectClass: device', 'FOD005W'],
    ['dn: uid=a,o=x\njpegPhoto:: /9j/4A==', 'FOD004I'],
    ['dn: uid=a,o=x\nuserPassword: {SASL}a\nuserPassword: second', 'FOD003W'],
  ])('loads %j with the notice %s', async (ldif, id) => {
    expect((await (await embedded()).manager.importLdif(ldif)).notices).toMatchObject([{ id }]);
  });

  it('reads back whatever the writer wrote', () => {
    const text = fc.string({ unit: fc.constantFrom(...'ab :<#\n\r\0\té😀\ufeff'), maxLength: 200, size: 'max' });
    const long = fc.string({ unit: fc.constantFrom(...'a #'), maxLength: 200, size: 'max' });
    fc.assert(
      fc.property(text, fc.array(fc.oneof(text, long), { minLength: 1 }), (dn, values) => {
        expect(parse(formatLdifEntry(dn, { cn: values }))).toMatchObject([{ dn, attributes: [{ values }] }]);
      }),
    );
  });

  it('loads any jumble of lines or refuses it with a line number', async () => {
    const line = fc.constantFrom(
      ...['dn: uid=a,o=x', 'dn: o=x', 'dn: cn=g,o=x', 'dn: ,', 'dn:: /w==', '', '', ' ', ' x', '-', '#', 'uid: a'],
      ...['changetype: modify', 'changetype: delete', 'changetype: modrdn', 'newrdn: o=y', 'deleteoldrdn: 1'],
      ...['add: member', 'delete: uid', 'member: uid=a,o=x', 'member: \\', 'objectClass: group', 'acl: 1#entry#x#y'],
      ...['constructor: x', 'uid:: /w==', 'userPassword: {SHA}', 'entryUUID: x', 'newsuperior: o=x'],
    );
    const { manager } = await embedded('dn: o=x\no: x\n\ndn: uid=a,o=x\nuid: a');
    const record = fc.tuple(
      fc.constantFrom('dn: o=x', 'dn: uid=a,o=x', 'dn: cn=g,o=x'),
      fc.array(line, { maxLength: 4 }),
    );
    await fc.assert(
      fc.asyncProperty(record, async ([head, lines]) => {
        const result = await manager.importLdif([head, ...lines].join('\n'), { replace: true }).catch((error) => error);
        expect(result instanceof LdifError || 'added' in result, String(result)).toBe(true);
      }),
    );
  });
});

describe('hashed passwords', () => {
  const user = (password: string) => `dn: uid=a,o=x\nuid: a\nuserPassword: ${password}\n`;

  it.each([
    // The first two are from `openssl passwd`, the third from libxcrypt and the last from RFC 6070.
    ['{CRYPT}$5$saltstring$5B8vYYiY.CVt1RlTTf8KbXBH3hsxY/GNooZaBBGWEc5', 'Hello world!'],
    [
      '{crypt}$6$saltstring$svn8UoSVapNtMuq1ukKS4tPQd8iKwSMHWjl/O817G3uBnIFNjnQJuesI68u4OTLiBFdcbYEdFCoEOfaS35inz1',
      'Hello world!',
    ],
    ['{CRYPT}$2a$05$CCCCCCCCCCCCCCCCCCCCC.E5YPO9kmyuRGyh0XouQYb4YMJKvyOeW', 'U*U'],
    ['{PBKDF2}4096$c2FsdA$SwB5AbdlSJq.rUnZJvch0GWkKcE', 'password'],
  ])('checks %s, and replaces it with scrypt at the first logon', async (hash, password) => {
    const directory = await embedded(user(hash));
    expect(await verdict(directory, 'uid=a,o=x', `${password}x`)).toBe('wrong');
    expect(await verdict(directory, 'uid=a,o=x', password)).toBe('right');
    expect([...directory.manager.exportLdif({ passwords: true })].join('')).toContain('{SCRYPT}');
    expect(await verdict(directory, 'uid=a,o=x', password)).toBe('right');
  });

  it.each([
    ['{SASL}ann@EXAMPLE.ORG', '{SASL}'],
    ['{CRYPT}$1$abc$0123456789012345678901', '{CRYPT}$1$'],
    ['{SSHA}c2hvcnQ=', '{SSHA}'],
    ['{secret}word', 'an unknown {scheme}'],
  ])('gives notice of %s, and never takes it for the password itself', async (hash, scheme) => {
    const directory = await embedded();
    const { notices } = await directory.manager.importLdif(user(hash));
    expect(notices).toEqual([{ id: 'FOD002W', text: expect.stringContaining(`in ${scheme} form`) }]);
    expect(notices[0].text).toContain('uid=a,o=x (line 1)');
    expect(await verdict(directory, 'uid=a,o=x', hash)).toBe('wrong');
  });

  it("takes Active Directory's unicodePwd", async () => {
    const directory = await embedded('dn: cn=a,o=x\nobjectClass: user\nunicodePwd:: IgBhAHAAcABsAGUAIgA=');
    expect(await verdict(directory, 'cn=a,o=x', 'apple')).toBe('right');
  });
});

describe('LDIF from a word processor or an old Windows tool', () => {
  const load = async (ldif: string | Buffer) => {
    const directory = await embedded();
    const { notices } = await directory.manager.importLdif(ldif);
    return { directory, ids: notices.map(({ id }) => id), entries: await list(directory, undefined, ['cn']) };
  };

  it('is read as Windows-1252, with a notice', async () => {
    const { ids, entries } = await load(Buffer.from('dn: uid=a,o=x\r\nuid: a\r\ncn: Ren\xe9 O\x92Hara\r\n', 'latin1'));
    expect([ids, entries[0].attributes.cn]).toEqual([['FOM007W'], ['René O’Hara']]);
  });

  it('has its no-break spaces taken for blanks, also in a fold', async () => {
    const { ids, entries } = await load('dn: uid=a,o=x\nuid: a\ncn: Pat L\n ee\nsn:: TGVl\n'.replaceAll(' ', '\u00a0'));
    expect([ids, entries]).toMatchObject([
      ['FOD070I'],
      [{ dn: 'uid=a,o=x', name: 'a', attributes: { cn: ['Pat Lee'] } }],
    ]);
  });

  it('keeps curly quotes, with a warning', async () => {
    const { ids, entries } = await load('dn: uid=a,o=x\nuid: a\ncn: “Pat”\n');
    expect([ids, entries[0].attributes.cn]).toEqual([['FOD071W'], ['“Pat”']]);
  });

  it('keeps a password as it is, and leaves out one of blanks', async () => {
    const user = (name: string, line: string) => `dn: uid=${name},o=x\nuid: ${name}\nuserPassword${line}\n\n`;
    const { directory, ids } = await load(user('a', ': “two\u00a0words”') + user('b', ':: ICAgICAg'));
    expect(ids).toEqual(['FOD072W', 'FOD073W']);
    expect(await verdict(directory, 'uid=a,o=x', '“two\u00a0words”')).toBe('right');
    expect(await verdict(directory, 'uid=b,o=x', '      ')).toBe('wrong');
    await expect(directory.manager.setPassword('b', '        ')).rejects.toThrow('only blanks');
  });
});
