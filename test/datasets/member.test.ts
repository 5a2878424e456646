import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { convert } from '../../src/datasets/convert.js';
import { readMember } from '../../src/datasets/member.js';
import { readXmit, type Library } from '../../src/datasets/xmit/xmit.js';
import { codePage } from '../../src/protocol/ebcdic.js';
import { FanoutError } from '../../src/support/errors.js';
import { describeWithReferenceData, referenceData } from '../harness/outside.js';
import { buildXmit, cards, ebcdic } from '../harness/xmit.js';
import { FORMS } from '../harness/dataset-forms.js';

const read = (content: Buffer | string, options = {}) => readMember(Buffer.from(content), { name: 'M', ...options });
const places = (content: Buffer | string, options = {}) =>
  read(content, options).notices.map(({ id, line, column }) => `${id} ${line}:${column}`);
const numbered = (text: string, number = '00000100') => text.padEnd(72) + number;

describe('every form of a member', () => {
  const word = fc.stringMatching(/^[A-Za-z][A-Za-z0-9.*%,]{0,11}$/);
  const line = fc.array(word, { maxLength: 5 }).map((words) => words.join(' '));
  const lines = fc.array(line, { maxLength: 8 }).map((some) => ['FIRST LINE', ...some, 'LAST LINE']);

  it.each(Object.entries(FORMS))('%s gives the same lines, with no notice', (_, form) => {
    fc.assert(
      fc.property(lines, (expected) => {
        expect(read(form(expected))).toMatchObject({ lines: expected, notices: [] });
      }),
    );
  });

  it('is read or explained whatever its bytes', () => {
    const common = fc.constantFrom(0, 0x0a, 0x15, 0x1a, 0x20, 0x40, 0xc1, 0xf0, 0xfe, 0xff);
    fc.assert(
      fc.property(fc.array(fc.oneof(common, fc.nat(255)), { maxLength: 200, size: 'max' }), (bytes) => {
        try {
          read(Buffer.from(bytes));
        } catch (error) {
          if (!(error instanceof FanoutError)) throw error;
        }
      }),
    );
  });
});

describe('columns 73-80', () => {
  const long = `LIST ${'NAME, '.repeat(30)}LAST`;

  it('are kept in a long line of text', () => {
    const eighty = `LIST ${'N'.repeat(65)}, USER0001`;
    expect(read(`${long}\n${eighty}\n`)).toMatchObject({ lines: [long, eighty], notices: [] });
  });

  it('are kept with a warning where a record or a numbered member has text in them', () => {
    const full = 'LIST '.padEnd(78, 'N');
    expect(read(Buffer.concat(cards([full]))).lines).toEqual([full]);
    expect(places(Buffer.concat(cards([full])))).toEqual(['FOM005W 1:73']);
    expect(read(`${numbered('A')}\n${long}`).lines).toEqual(['A', long]);
    expect(places(`${numbered('A')}\n${long}`)).toEqual(['FOM005W 2:73']);
  });

  it('are kept with a warning where the only digits in them touch the text', () => {
    const line = `${'KEY'.padEnd(64)}0123456789012345`;
    expect(read(`A\n${line}`).lines).toEqual(['A', line]);
    expect(places(`A\n${line}`)).toEqual(['FOM005W 2:73']);
  });

  it('lose a number that touches the text, if other lines are numbered alike', () => {
    const full = 'X'.repeat(72);
    expect(read(`${numbered('A', 'ASC00010')}\n${full}ASC00020\nB`).lines).toEqual(['A', full, 'B']);
    expect(read(`${numbered('A')}\n${full}USER0001`).lines).toEqual(['A', `${full}USER0001`]);
  });

  it('lose a label, and a number that an edit has moved, with a warning', () => {
    const text = [numbered('A'), numbered('B', 'FILE 123'), `${'C'.padEnd(75)}00000300`].join('\n');
    expect(read(text).lines).toEqual(['A', 'B', 'C']);
    expect(places(text)).toEqual(['FOM003W 2:73', 'FOM004W 3:76']);
  });

  it('lose what could be a name only with a warning', () => {
    expect(places(`A\n${numbered('LIST A,', 'USER0001')}`)).toEqual(['FOM003W 2:73']);
  });

  it('are counted in characters, not in bytes or UTF-16 units', () => {
    expect(read(`${numbered('ÅÄÖ')}\nA 😀${' '.repeat(69)}00000200`)).toMatchObject({
      lines: ['ÅÄÖ', 'A 😀'],
      notices: [],
    });
  });

  it('get no warning inside a comment', () => {
    const withoutComment = (line: string) => line.replace(/#.*/, '');
    const text = [numbered('A'), '#'.repeat(79), `B # ${long}`, numbered('C # note', 'CHANGED')].join('\n');
    expect(places(text, { withoutComment })).toEqual([]);
  });
});

describe('the code page', () => {
  const danish = codePage(277).encode('PLAIN NAME'.padEnd(80) + 'NAME OPER@'.padEnd(80));

  it('is said to be a guess at the first character that depends on it', () => {
    expect(read(danish).lines[1]).toBe('NAME OPERØ');
    expect(places(danish)).toEqual(['FOM001W 2:10']);
  });

  it('is used when given', () => {
    expect(read(danish, { codePage: codePage(277) })).toMatchObject({
      lines: ['PLAIN NAME', 'NAME OPER@'],
      notices: [],
    });
  });

  it('is Windows-1252, with a warning, for text that is not UTF-8', () => {
    const bytes = Buffer.from('NAME A\nNAME MÜLLER\x92S\n', 'latin1');
    expect(read(bytes).lines).toEqual(['NAME A', 'NAME MÜLLER’S']);
    expect(places(bytes)).toEqual(['FOM007W 2:7']);
  });

  it('is not EBCDIC for text that is full of @ or of other scripts', () => {
    for (const text of ['MASK @@@@@@@@', '* Конфигурация', '*設定ファイル']) expect(read(text).lines).toEqual([text]);
  });

  it("does not end a line at a Windows file's ellipsis", () => {
    expect(read(Buffer.from('* wait\x85 KEY\r\nA\r\n', 'latin1')).lines).toHaveLength(2);
  });
});

describe('EBCDIC', () => {
  const stream = (lines: string[]) => Buffer.concat(lines.flatMap((line) => [ebcdic(line), Buffer.from([0x15])]));

  it('is a stream even if it happens to be 80 bytes long', () => {
    expect(read(stream(['A B', 'C'.repeat(75)])).lines).toEqual(['A B', 'C'.repeat(75)]);
    expect(read(stream(['A B', 'C'.repeat(76)]).subarray(0, 80)).lines).toEqual(['A B', 'C'.repeat(76)]);
  });

  it('is refused if its last record is cut short', () => {
    expect(() => read(Buffer.concat(cards(['A', 'B'])).subarray(0, 150))).toThrow('150 bytes are not a whole number');
  });
});

describe('an XMIT file', () => {
  const library = buildXmit({ members: ['ONE', 'TWO'].map((name) => ({ name, records: cards([`IN ${name}`]) })) });

  it('gives the member that is named, and otherwise says which there are', () => {
    expect(read(library, { member: 'two' })).toMatchObject({ name: 'TWO', lines: ['IN TWO'] });
    expect(() => read(library)).toThrow('no member was named. It has ONE, TWO.');
    expect(() => read(library, { member: 'SIX' })).toThrow('M has no member SIX. It has ONE, TWO.');
  });

  it('must be a library if a member is named', () => {
    expect(() => read(buildXmit({ records: cards(['A']) }), { member: 'ONE' })).toThrow('not a library');
    expect(() => read('A B', { member: 'ONE' })).toThrow('not a library');
  });
});

describeWithReferenceData('faults that users of other tools met', () => {
  const cases = JSON.parse(readFileSync(referenceData('ebcdic', 'everyday-faults.json'), 'utf8'));
  const converted = async (bytes: Buffer, from, to, records = false) => {
    const pieces = [];
    for await (const piece of convert([bytes], { from, to, records })) pieces.push(piece);
    return Buffer.concat(pieces);
  };
  const sameLines = (bytes, right) => expect(read(bytes).lines).toEqual(right.lines);
  const checks = {
    'nl-lf': async (bytes, right) => {
      sameLines(bytes, right);
      const unix = codePage(1047, { swapNewline: true });
      const text = await converted(bytes, unix, 'UTF-8');
      expect(text.toString()).toBe(`${right.lines.join('\n')}\n`);
      expect(await converted(text, 'UTF-8', unix)).toEqual(bytes);
    },
    'newline-inside-record': async (bytes, right) => {
      expect(read(bytes).lines).toHaveLength(right.records);
      expect(places(bytes)).toEqual(['FOM006W 1:4']);
      expect(await converted(bytes, codePage(37), codePage(1047), true)).toHaveLength(80 * right.records);
      await expect(converted(bytes, codePage(37), 'UTF-8', true)).rejects.toThrow('record 1, column 4');
    },
    'sequence-numbers': sameLines,
    '037-vs-1047': (bytes, right, fault) => {
      expect(read(bytes).lines).toEqual([right.text]);
      expect(places(bytes)).toEqual(['FOM001W 1:2']);
      expect(read(bytes, { codePage: codePage(37) }).lines).toEqual([fault.readAsIBM037]);
    },
    'double-conversion': async (bytes, right) => {
      expect(read(bytes).lines).toEqual([right.text]);
      const mend = expect.stringContaining('EBCDIC already');
      await expect(converted(bytes, 'UTF-8', codePage(1047))).rejects.toMatchObject({ mend });
    },
    'national-in-password': async (bytes, right) => {
      for (const [page, hex] of Object.entries(right.hexByPage)) {
        expect((await converted(bytes, 'UTF-8', codePage(page))).toString('hex')).toBe(hex);
      }
    },
    'national-in-member-name': (bytes, right) => {
      for (const [page, name] of Object.entries(right.shownAs)) {
        const { dataSets } = readXmit(buildXmit({ members: [{ name: bytes, records: [] }] }), 'M', codePage(page));
        expect((dataSets[0] as Library).members).toMatchObject([{ name, standardName: right.valid }]);
      }
    },
    'line-of-81': async (bytes, right) => {
      await expect(converted(bytes, 'UTF-8', codePage(1047), true)).rejects.toThrow(right.error);
      expect(read(bytes).lines[0]).toMatch(/^A{80}Z$/);
    },
    'vb-boundaries': sameLines,
  };

  it.each(cases)('$id', ({ id, inputHex, right, typicalFault }) =>
    checks[id](Buffer.from(inputHex, 'hex'), right, typicalFault),
  );
});
