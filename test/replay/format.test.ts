import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { DEFAULT_CODE_PAGE } from '../../src/protocol/ebcdic.js';
import { text as textType } from '../../src/protocol/schema.js';
import { fixtureBlocks } from '../../src/replay/decode/fixture-blocks.js';
import { parseFixture } from '../../src/replay/fixture/read.js';
import { literal, variable } from '../../src/replay/fixture/template.js';
import { Bindings } from '../../src/replay/fixture/bindings.js';
import { givenValues, parseValues } from '../../src/replay/play/values.js';
import { FanoutError } from '../../src/support/errors.js';
import { answer, ask, handWritten, parse } from './harness.js';

const TEXT = handWritten([ask(1, { type: 'ping', echo: 'Zoë 𝄞' }), answer(1, { type: 'verdict', code: 0 })]);

describe('a fixture file', () => {
  it.each([
    ['CRLF', Buffer.from(TEXT.replaceAll('\n', '\r\n'))],
    ['a byte-order mark', Buffer.from(`\uFEFF${TEXT}`)],
    ['UTF-16', Buffer.from(`\uFEFF${TEXT}`, 'utf16le')],
    ['no last line end', Buffer.from(TEXT.trimEnd())],
    ['blank lines and an end-of-file mark after it', Buffer.from(`${TEXT}\n \n\x1a`)],
  ])('reads the same with %s', (_name, bytes) => {
    expect(parseFixture(bytes, 'a')).toMatchObject({ steps: parse(TEXT).steps, cutShort: undefined });
  });

  it('says that it is cut short, wherever the cut is', () => {
    const bytes = Buffer.from(TEXT.trimEnd());
    for (let length = 1; length < bytes.length; length++) {
      let said;
      try {
        said = parseFixture(bytes.subarray(0, length), 'a').cutShort;
      } catch (error) {
        said = error.message;
      }
      expect(said, `at ${length}`).toMatch(/it stops (after|in the middle of)/);
    }
  });

  it.each([
    ['"fanoutFixture":1', '"fanoutFixture":2,"new":true', 'is a fixture of version 2; this release reads version 1'],
    ['"fanoutFixture":1', '"other":1', 'is not a fixture'],
    ['"code":0', '"code":"0"', 'line 6: verdict.code must be a number or a variable'],
    ['"code":0', '"cod":0', 'line 6: verdict has no field "cod"'],
    [',"code":0', '', 'line 6: verdict.code is missing'],
    ['"verdict"', '"toString"', 'line 6: there is no message of type "toString"'],
    ['"code":0}', '"code":0', 'line 6: it is not a JSON object'],
    ['"from":"dialer"', '"from":"me"', 'line 3: from:'],
    ['{"conn":1,"open"', '{"conn":2,"open"', 'line 3: connection 1 has no "open" line'],
    ['{"end":true}', '{"end":true}\n{"end":true}', 'line 8: it follows the end line'],
  ])('explains %s changed to %s', (from, to, message) => {
    expect(() => parse(TEXT.replace(from, to))).toThrow(message);
  });

  it('is read and drawn, or explained, however it is damaged', () => {
    const edit = fc.tuple(
      fc.nat(TEXT.length),
      fc.nat(6),
      fc.oneof(fc.string({ maxLength: 3 }), fc.constantFrom('null', '[]', '{}', '-1', '9e99', '"${a}"')),
    );
    fc.assert(
      fc.property(fc.array(edit, { minLength: 1, maxLength: 2 }), (edits) => {
        const text = edits.reduce((whole, [at, cut, put]) => whole.slice(0, at) + put + whole.slice(at + cut), TEXT);
        try {
          expect(
            [...fixtureBlocks(parse(text), { keys: [], page: DEFAULT_CODE_PAGE, showSecrets: false })].length,
          ).toBeLessThan(9);
        } catch (error) {
          expect(error).toBeInstanceOf(FanoutError);
        }
      }),
      { numRuns: Number(process.env.FANOUT_RUNS ?? 1000) },
    );
  });
});

describe('variables', () => {
  const awkward = fc.string({ unit: fc.constantFrom('$', '{', '}', '%', '7D', '25', '=', 'a', '\n') });

  it('give back any text and any recorded value', () => {
    fc.assert(
      fc.property(awkward, awkward, awkward, (before, recorded, after) => {
        const template = literal(before) + variable('v1', recorded) + literal(after);
        expect(new Bindings().fillValue(textType, template)).toBe(before + recorded + after);
        expect(new Bindings().match(template, `${before}other${after}`)).toBe(true);
      }),
    );
  });

  it('keep the value that they were first bound to', () => {
    const bindings = new Bindings();
    expect(bindings.match('on ${date1} at ${time1}', 'on Monday, 3 May at noon')).toBe(true);
    expect([bindings.match('${date1}', 'Monday, 3 May'), bindings.match('${time1}', 'night')]).toEqual([true, false]);
    expect([bindings.match('a${x}a', 'aa'), bindings.match('${y}-${y}', '1-2'), bindings.get('y')]).toEqual([
      false,
      false,
      undefined,
    ]);
  });

  it('take their values exactly from a file, and only from prefixed names in the environment', () => {
    const file = Buffer.from('\uFEFF# Samples\r\nA= two  "words" # and=more \r\n\r\nB=\r\n');
    expect([...parseValues(file, 'f')]).toEqual([
      ['A', ' two  "words" # and=more '],
      ['B', ''],
    ]);
    expect([...givenValues({ HOME: '/x', FANOUT_VAR_A: 'a' }, undefined)]).toEqual([['A', 'a']]);
    expect(() => parseValues(Buffer.from('A=1\nSesame-7'), 'f')).toThrow(/^f, line 2: it is not NAME=value\.$/);
  });
});
