import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, it } from 'vitest';
import { z } from 'zod';
import { checkAgainst, readJsonFile } from '../../src/support/json-file.js';
import { JsonSyntaxError, parseLocatedJson } from '../../src/support/json-syntax.js';
import { scratch } from '../harness/scratch.js';
import { TEXT_FORMS, textNotices } from '../harness/text-forms.js';

const path = join(scratch(), 'f.json');
function read(content: string | Buffer) {
  writeFileSync(path, content);
  return readJsonFile(path, { mend: '' });
}

it.each(Object.entries(TEXT_FORMS))('reads %s, with no-break spaces as blanks only between values', (_, form) => {
  const notices = textNotices();
  const { value, lineOf } = read(form('{\n\u00a0"a":\u00a0[1,\n"x\u00a0“y”"]\n}\n'));
  expect(notices).toEqual([{ id: 'FOM037W', text: expect.stringContaining('line 3') }]);
  expect([value, lineOf(['a', 1]), lineOf(['a', 5])]).toEqual([{ a: [1, 'x\u00a0“y”'] }, 3, 2]);
});

it.each([
  ['// note\n{}', 'line 1: JSON has no comments'],
  ['{"a": 1,\n\n# hush\n"b": 2}', 'line 3: JSON has no comments'],
  ['{"a": 1\n"b": "hush"}', 'line 1: a comma or a } is missing'],
  ['{\n"a": [1,],\n"b": 2}', 'line 2: a comma follows the last item'],
  ['{\n“a”: 1}', 'line 2: it has curly quotes'],
  ['{\n"a": "hush”\n}', 'line 2: a quote is not closed on its line: a curly quote'],
  ["{\n'a': 1}", 'line 2: it has single quotes'],
  ['{\na: 1}', 'line 2: a name in double quotes is wanted'],
  ['{\n"a" = 1}', 'line 2: a colon must follow'],
  ['{\n\n"a": hush}', 'line 3: a number, true, false, or text in double quotes is wanted'],
  ['{"a": "C:\\hush"}', 'line 1: a backslash in text must be doubled'],
  ['{\n"a": {}\n', 'line 2: it ends before its last bracket'],
  ['{}\n}', 'line 2: text follows the closing bracket'],
  ['\n', 'line 1: it is empty'],
  ['['.repeat(100_000), 'nested too deeply'],
])('says where and why it is not JSON, and quotes nothing: %#', (text, message) => {
  expect(() => read(text)).toThrow(message);
  expect(() => read(text)).not.toThrow('hush');
});

it('takes just what JSON.parse takes, and gives the same', () => {
  const piece = fc.constantFrom(...'{}[],:"\\ \n1-.e', '"a"', '"a":', 'null', '01');
  const damaged = fc
    .tuple(fc.json({ maxDepth: 2 }), fc.nat(20), piece)
    .map(([json, at, extra]) => json.slice(0, at) + extra + json.slice(at));
  const outcome = (parse: () => unknown, kind) => {
    try {
      return [parse()];
    } catch (error) {
      if (!(error instanceof kind)) throw error;
    }
  };
  fc.assert(
    fc.property(fc.oneof(fc.json({ maxDepth: 3 }), damaged), (text) => {
      expect(outcome(() => parseLocatedJson(text).value, JsonSyntaxError)).toEqual(
        outcome(() => JSON.parse(text), SyntaxError),
      );
    }),
  );
});

it('warns of a setting that a later one overrides', () => {
  const notices = textNotices();
  expect(read('{"web": {\n"port": 1,\n"port": 2}}').value).toEqual({ web: { port: 2 } });
  expect(notices).toEqual([{ id: 'FOM036W', text: expect.stringContaining('line 2: web.port has no effect') }]);
});

it("gives each fault of a value with its line, in words that are not the library's", () => {
  const schema = z.strictObject({
    ...{
      port: z.number(),
      count: z.number().int(),
      on: z.boolean(),
      list: z.array(z.string()),
      name: z.string().min(1),
    },
    ...{ low: z.number().positive(), high: z.number().max(9), kind: z.enum(['a', 'b']), needed: z.string() },
  });
  const members = [
    '"port": "1"',
    '"count": 1.5',
    '"on": "true"',
    '"list": "hush"',
    '"name": ""',
    '"low": 0',
    '"high": 10',
    '"kind": "hush"',
    '"Port": 1',
  ];
  const { value, lineOf } = read(`{\n${members.join(',\n')}}`);
  expect(checkAgainst(schema, value, lineOf).faults).toEqual([
    'line 2: port: must be a number, without quotes',
    'line 3: count: must be a whole number',
    'line 4: on: must be true or false, without quotes',
    'line 5: list: must be a list in [ ]',
    'line 6: name: must not be empty',
    'line 7: low: must be more than 0',
    'line 8: high: must be at most 9',
    'line 9: kind: must be one of "a", "b"',
    'line 1: needed: is missing, and must be text in double quotes',
    'line 10: "Port" is not a setting (did you mean "port"?)',
  ]);
});
