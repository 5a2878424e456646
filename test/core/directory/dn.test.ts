import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import * as dn from '../../../src/support/dn.js';
import { idFromValue, idToValue } from '../../../src/core/directory/ldap/presets/ids.js';

const value = fc.string({ unit: fc.constantFrom(...'aZ9 ,.+="\\<>;#é\n\0😀'), minLength: 1 });
const rdns = fc.array(fc.tuple(fc.record({ type: fc.constantFrom('cn', 'OU'), value })), { minLength: 1 });

describe('a DN in LDAP form', () => {
  // Section 4 of RFC 4514.
  it.each([
    ['CN=James \\"Jim\\" Smith\\, III,DC=example,DC=net', 'James "Jim" Smith, III'],
    ['CN=Before\\0dAfter,DC=example,DC=net', 'Before\rAfter'],
    ['CN=Lu\\C4\\8Di\\C4\\87', 'Lučić'],
  ])('reads %s', (text, leaf) => expect(dn.parseDn(text)[0][0].value).toBe(leaf));

  it.each([
    ['CN=Ann  Lee , OU=Sales;O=Acme', 'cn=ann lee,ou=sales,o=acme'],
    ['cn="Lee, Ann",o=Acme', 'cn=Lee\\2C Ann,o=acme'],
    ['cn=Lee\\, Ann,o=Acme', 'cn=Lee\\2c Ann,o=acme'],
    ['ou=Sales+cn=Ann,o=Acme', 'cn=ann+ou=sales,o=acme'],
    ['cn=E\u0301VA,o=Acme', 'cn=éva,o=acme'],
  ])('takes %s for %s', (one, other) => expect(dn.normaliseDn(one)).toBe(dn.normaliseDn(other)));

  it.each(['Ann', 'cn=Ann,', 'cn=Ann\\', 'cn="Ann', '=Ann', 'cn=\\ff'])('refuses %s', (text) => {
    expect(() => dn.normaliseDn(text)).toThrow(dn.InvalidDnError);
  });

  it('carries any value, and normalises once and for all', () => {
    fc.assert(
      fc.property(rdns, (levels) => {
        const text = dn.formatDn(levels);
        expect(dn.parseDn(text)).toEqual(levels);
        expect(dn.normaliseDn(dn.normaliseDn(text))).toBe(dn.normaliseDn(text));
      }),
    );
  });

  it('does not take an escaped comma for a level', () => {
    const below = (name: string) => dn.depthBelow('ou=sales,o=acme', dn.normaliseDn(name));
    expect(below('cn=a\\,b,ou=Sales,o=Acme')).toBe(0);
    expect(below('cn=a,ou=East,ou=Sales,o=Acme')).toBe(1);
    expect(below('cn=a\\,ou=Sales,o=Acme')).toBeUndefined();
    expect(below('ou=Sales,o=Acme')).toBeUndefined();
  });
});

describe('the dotted form', () => {
  it('goes both ways', () => {
    expect(dn.toDotted('cn=A. Lee,ou=Sales,o=Acme')).toBe('.A\\. Lee.Sales.Acme');
    expect(dn.fromDotted('.A\\. Lee.Sales.Acme')).toBe('cn=A. Lee,ou=Sales,o=Acme');
    expect(dn.toDotted('uid=ann,dc=org', { typed: true })).toBe('.uid=ann.dc=org');
    expect(dn.fromDotted('uid=ann.dc=org')).toBe('uid=ann,dc=org');
  });

  it('is told from the LDAP form', () => {
    expect(['.ann.acme', 'ann.acme', 'cn=ann.o=acme'].map(dn.isDotted)).toEqual([true, true, true]);
    expect(['cn=a.lee,o=acme', 'o=acme.com', ''].map(dn.isDotted)).toEqual([false, false, false]);
  });
});

describe('a stable id', () => {
  const bytes = Buffer.from('00112233445566778899aabbccddeeff', 'hex');
  it.each([
    ['objectGUID', bytes, '33221100-5544-7766-8899-aabbccddeeff'],
    ['GUID', bytes, '00112233-4455-6677-8899-aabbccddeeff'],
    ['nsUniqueId', '00112233-44556677-8899aabb-ccddeeff', '00112233-4455-6677-8899-aabbccddeeff'],
  ])('comes from %s and goes back', (attribute, stored, id) => {
    expect(idFromValue(attribute, stored)).toBe(id);
    expect(idToValue(attribute, id)).toEqual(stored);
  });
});
