import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { loadText } from '../../src/config/members/load.js';
import { IncludeExcludeList } from '../../src/config/name-list.js';
import { STANDARD_EXCLUDES } from '../../src/config/standard-excludes.js';

const listOf = (...lines: string[]) => loadText(lines.join('\n')).settings.asUsers;

describe("the vendor's examples", () => {
  it.each([
    ['Z*', ['ZEBRA', 'ZULU', 'ZED', 'ZABRZE', 'Z9', 'z'], ['AZ', '']],
    ['Z\\n*', ['Z9', 'Z9WWW'], ['ZEBRA', 'Z']],
    ['\\s\\a\\a\\n\\?', ['#BB29', '#BB2A', '#AB9_', '@ab1x', '$AB1%'], ['ABB29', '#B229', '#BBB9', '#BB2', '#BB290']],
    ['\\aFF', ['AFF', 'BFF', 'CFF', 'DFF', 'EFF'], ['1FF', '#FF', 'FF']],
    ['\\x\\X', ['A1', '1a'], ['A#', 'A_']],
    ...['%%%%%', '?????', '\\?\\?\\?\\?\\?'].map((mask) => [mask, ['ABCDE', '#1_ ß'], ['ABCD', 'ABCDEF']]),
  ])('%s', (mask, matches, others) => {
    const list = listOf(`AS.USER.INCLUDE ${mask}`);
    expect(matches.filter((name) => list.test(name) !== 'AS_INCLUDED')).toEqual([]);
    expect(others.filter((name) => list.test(name) !== 'AS_NOMATCH')).toEqual([]);
  });
});

describe('the most specific mask', () => {
  it('is found from the left: literal, class, letter or digit, any one, then *', () => {
    const ranked = ['AB1', 'AB1*', 'AB\\n', 'AB\\x', 'AB%', 'AB*', 'A\\a1', 'A*', '\\aB1', '\\xB1', '%B1', '*'];
    ranked.forEach((mask, index) => {
      const rest = ranked.slice(index + 1);
      expect(new IncludeExcludeList({ include: [mask], exclude: rest }).test('AB1')).toBe('AS_INCLUDED');
      expect(new IncludeExcludeList({ include: rest, exclude: [mask] }).test('AB1')).toBe('AS_EXCLUDED');
    });
  });

  it('is EXCLUDE in a tie', () => {
    expect(new IncludeExcludeList({ include: ['a?'], exclude: ['A%'] }).test('AB')).toBe('AS_EXCLUDED');
  });

  // The model tries every mask as a regular expression, and ranks those that match.
  const WILDCARDS = {
    '\\a': ['[A-Z]', 1],
    '\\n': ['[0-9]', 1],
    '\\s': ['[@#$]', 1],
    '\\x': ['[A-Z0-9]', 2],
    '%': ['.', 3],
    '?': ['.', 3],
    '\\?': ['.', 3],
    '*': ['.*', 4],
  };
  const pattern = (parts: string[]) => parts.map((part) => WILDCARDS[part]?.[0] ?? `[${part.toUpperCase()}]`).join('');
  const rank = (parts: string[]) => `${parts.map((part) => WILDCARDS[part]?.[1] ?? 0).join('')}0`;
  const model = (rules: { parts: string[]; include: boolean }[], name: string) => {
    const [best] = rules
      .filter(({ parts }) => new RegExp(`^${pattern(parts)}$`, 'i').test(name))
      .sort((a, b) => (rank(a.parts) < rank(b.parts) ? -1 : 1));
    return best ? (best.include ? 'AS_INCLUDED' : 'AS_EXCLUDED') : 'AS_NOMATCH';
  };

  it('agrees with a naive model, in any order of statements', () => {
    const literals = ['A', 'b', '1', '#', '$', '_'];
    const part = fc.constantFrom(...literals, ...Object.keys(WILDCARDS).filter((each) => each !== '*'));
    const parts = fc
      .tuple(fc.array(part, { maxLength: 3 }), fc.boolean())
      .map(([some, open]) => (open || some.length === 0 ? [...some, '*'] : some));
    const rules = fc.uniqueArray(fc.record({ parts, include: fc.boolean(), order: fc.nat() }), {
      selector: (rule) => pattern(rule.parts),
      maxLength: 25,
      size: 'max',
    });
    const name = fc.string({ unit: fc.constantFrom(...literals, 'a', 'B', '7'), maxLength: 4 });
    fc.assert(
      fc.property(rules, fc.array(name, { minLength: 30 }), (some, names) => {
        for (const ordered of [some, some.toSorted((a, b) => a.order - b.order)]) {
          const list = listOf(
            ...ordered.map(({ parts, include }) => `AS.USER.${include ? 'IN' : 'EX'}CLUDE "${parts.join('')}"`),
          );
          expect(names.map((each) => list.test(each))).toEqual(names.map((each) => model(some, each)));
        }
      }),
    );
  });
});

describe('the standard exclude list', () => {
  it('has 145 names, which no INCLUDE brings back', () => {
    expect(new Set(STANDARD_EXCLUDES).size).toBe(145);
    const { settings, notices } = loadText('AS.USER.INCLUDE *, IBM*, ibmuser');
    for (const list of [settings.asUsers, settings.amUsers, settings.amGroups]) {
      expect(['IBMUSER', 'sys1', 'Domain Admins', 'xfs'].map((name) => list.excludes(name))).not.toContain(false);
    }
    expect(settings.asUsers.test('IBMUSER2')).toBe('AS_INCLUDED');
    expect(notices[0]).toMatchObject({ id: 'FOM012W', line: 1, column: 26 });
  });

  it('is turned off by a statement anywhere in the member', () => {
    expect(listOf('AS.USER.INCLUDE FRED', 'IGNORESTANDARDEXCLUDES').test('IBMUSER')).toBe('AS_NOMATCH');
  });
});

describe('the lists', () => {
  it('are apart for logons, users and groups', () => {
    const { asUsers, amUsers, amGroups } = loadText(
      'AS.USER.EXCLUDE A\nAM.USER.EXCLUDE B\nAM.GROUP.EXCLUDE C',
    ).settings;
    const excluded = [asUsers, amUsers, amGroups].map((list) => ['A', 'B', 'C'].filter((name) => list.excludes(name)));
    expect(excluded).toEqual([['A'], ['B'], ['C']]);
  });

  it('name a logonid exactly only with an INCLUDE that has no wildcard and is in force', () => {
    const list = listOf('AS.USER.INCLUDE secadm, OPER%, AUD*, IBMUSER');
    const names = ['SecAdm', 'OPER1', 'OPER%', 'AUD', 'AUD*', 'IBMUSER'];
    expect(names.filter((name) => list.namesExactly(name))).toEqual(['SecAdm']);
  });
});
