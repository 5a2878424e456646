import { expect, it } from 'vitest';
import { matchesFilter } from '../../../src/core/directory/embedded/match-filter.js';
import { parseFilter } from '../../../src/core/directory/model/filter.js';

it('reads the examples of RFC 4515', () => {
  expect(parseFilter('(&(objectClass=Person)(|(sn=Jensen)(!(cn=Babs J*))))')).toEqual({
    kind: 'and',
    filters: [
      { kind: '=', attribute: 'objectclass', value: 'Person' },
      {
        kind: 'or',
        filters: [
          { kind: '=', attribute: 'sn', value: 'Jensen' },
          { kind: 'not', filter: { kind: 'substrings', attribute: 'cn', parts: ['Babs J', ''] } },
        ],
      },
    ],
  });
  expect(parseFilter('(sn:dn:2.4.6.8.10:=Barney Rubble)')).toMatchObject({ inDn: true, rule: '2.4.6.8.10' });
  expect(parseFilter('(cn:=Betty Rubble)')).toMatchObject({ kind: 'extensible', inDn: false, rule: undefined });
  expect(parseFilter('(cn=*\\2A*)')).toMatchObject({ parts: ['', '*', ''] });
  expect(parseFilter('sn=Lu\\c4\\8di\\c4\\87')).toMatchObject({ value: 'Lučić' });
});

it.each([
  ['(&(a=b)', 'a closing bracket is missing'],
  ['(a=b)(c=d)', 'goes on after the bracket'],
  ['(a=b))', 'goes on after the bracket'],
  ['(!(a=b)(c=d))', 'a closing bracket is missing'],
  ['(&)', 'an opening bracket is missing'],
  ['', 'not of the form'],
  ['(staff)', 'not of the form'],
  ['(a=)', 'not of the form'],
  ['(a>=b*)', 'has a \\* where'],
  ['(a=b\\)', 'not escaped'],
  ['(a=\\ff)', 'not UTF-8'],
  ['(userPassword=a*)', 'holds no password'],
  ['(2.5.4.35=a*)', 'holds no password'],
  ['(:caseExactMatch:=a)', 'holds no password'],
  [`${'(!'.repeat(700)}(a=b)${')'.repeat(700)}`, 'more than 2000'],
])('refuses the filter %j', (text, why) => {
  expect(() => parseFilter(text)).toThrow(new RegExp(`is not an LDAP filter: .*${why}`));
});

it.each([
  ['(a:1.2.840.113556.1.4.803:=2147483648)', '-2147483646', true],
  ['(a:1.2.840.113556.1.4.803:=3)', '514', false],
  ['(a:1.2.840.113556.1.4.804:=3)', '514', true],
  ['(a:1.2.840.113556.1.4.804:=3)', 'text', false],
])("judges Active Directory's %s on %s as %s", (text, value, expected) => {
  expect(matchesFilter(parseFilter(text), () => [value])).toBe(expected);
});
