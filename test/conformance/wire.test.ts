// The suite's own frame code, held to the bytes of spec/8-example.md, which OpenSSL and zlib made.
import { readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { dottedName } from '../../src/conformance/steps/dotted-name.js';
import { FrameAudit } from '../../src/conformance/wire/audit.js';
import { readFields, writeFields } from '../../src/conformance/wire/fields.js';
import { AT, buildFrame, fieldsEnd, ivOf, openFrame, WEAK_KEYS } from '../../src/conformance/wire/frames.js';
import {
  ERROR_NAMES,
  MESSAGES,
  RETURN_NAMES,
  type SpecLayout,
  type MessageName,
} from '../../src/conformance/wire/messages.js';
import { describeMessage } from '../../src/conformance/wire/observation.js';
import { CaseTranscript } from '../../src/conformance/wire/transcript.js';
import { DesCipher } from '../../src/protocol/des.js';
import { codePage } from '../../src/protocol/ebcdic.js';

const spec = (name: string) => readFileSync(new URL(`../../spec/${name}`, import.meta.url), 'utf8');
const [KEY, SESSION_KEY] = ['0123456789ABCDEF', '133457799BBCDFF1'].map((hex) => Buffer.from(hex, 'hex'));
const page = codePage(1047);

const EXAMPLE: [MessageName, number, number, Buffer, Parameters<typeof writeFields>[1]][] = [
  ['HELLO', 0, 0, KEY, { minVersion: 1, maxVersion: 1, role: 'platform', ccsid: 1047 }],
  ['WELCOME', 0, 0, KEY, { version: 1, role: 'core', ccsid: 1047, sessionKey: SESSION_KEY, maxInFlight: 256 }],
  ['CHECK_PASSWORD', 1, 1, SESSION_KEY, { user: 'ALICE', password: 'Not a secret' }],
  ['VERDICT', 1, 1, SESSION_KEY, { code: 0, expiresIn: 2_592_000, interval: 7_776_000, object: 'u1' }],
  ['GOAWAY', 0, 2, SESSION_KEY, { text: 'Done' }],
];

function exampleBytes(name: string) {
  const dump = new RegExp(`## ${name},.*?Header\n(.*?)Body before.*?Body as sent\n(.*?)\`\`\``, 's').exec(
    spec('8-example.md'),
  )!;
  return Buffer.from((dump[1] + dump[2]).replace(/^\d{4}|\s/gm, ''), 'hex');
}

describe.each(EXAMPLE)("the spec's example of %s", (name, id, sequence, key, values) => {
  const sent = exampleBytes(name);
  const { type, layout } = MESSAGES[name];

  it('is what the suite builds', () => {
    expect(buildFrame({ type, id, sequence, key, iv: ivOf(sent), fields: writeFields(layout, values, page) })).toEqual(
      sent,
    );
  });

  it('is read back', () => {
    const plain = openFrame(sent, key);
    expect(readFields(layout, plain.subarray(AT.fields, fieldsEnd(plain)), page)).toEqual(values);
  });
});

describe("the suite's tables", () => {
  const text = spec('5-messages.md');
  const rows = (layout: SpecLayout, tags = ''): string[] =>
    Object.entries(layout).flatMap(([name, { tag, type, count }]) => [
      `${tags}${tag} ${name} ${typeof type === 'string' ? type : 'group' in type ? 'group' : 'choice'} ${count}`,
      ...(typeof type === 'object' && 'group' in type ? rows(type.group, `${tag}.`.replace(/^/, tags)) : []),
    ]);

  it("have the spec's messages and fields", () => {
    const inSpec = text
      .split('### ')
      .slice(1)
      .map((section) => {
        const [, name, type, reply] = /^(\w+), X'(\w+)'(?:, answered by (\w+))?/.exec(section)!;
        const fields = [...section.matchAll(/^\| ([\d.]+) +\| `(?:\w+\.)*(\w+)` +\| (\w+)[^|]*\| (\w+)/gm)];
        return [name, parseInt(type, 16), reply, fields.map((row) => row.slice(1).join(' '))];
      });
    expect(
      Object.entries(MESSAGES).map(([name, { type, reply, layout }]) => [name, type, reply, rows(layout)]),
    ).toEqual(inSpec);
  });

  it("have the spec's codes", () => {
    const inSpec = [...text.matchAll(/^\| (\d+) +\| ([A-Z_]+) /gm)].map(([, code, name]) => `${code} ${name}`);
    expect([
      ...RETURN_NAMES.map((name, code) => `${code} AS_${name}`),
      ...ERROR_NAMES.map((name, at) => `${at + 1} ${name}`),
    ]).toEqual(inSpec);
  });

  it('have 16 weak keys, each undone by encrypting with one of them', () => {
    const [zero, block] = [Buffer.alloc(8), Buffer.from('a sample')];
    const twice = (one: Buffer, other: Buffer) =>
      new DesCipher(other).encrypt(zero, new DesCipher(one).encrypt(zero, block));
    expect(new Set(WEAK_KEYS.map((key) => key.toString('hex'))).size).toBe(16);
    expect(WEAK_KEYS.filter((key) => !WEAK_KEYS.some((other) => twice(key, other).equals(block)))).toEqual([]);
  });
});

describe('a transcript', () => {
  it('shows no password or key, and nothing that steers a terminal', () => {
    const values = { user: 'A\x1b[2J', password: 'Secret12', newPassword: Buffer.of(1, 2), sessionKey: SESSION_KEY };
    expect(describeMessage('LOGON', 7, values)).toBe(
      'LOGON #7 user="A\\u001b[2J" password=<hidden> newPassword=<hidden> sessionKey=<hidden>',
    );
  });

  it('has a secret taken out of a text that leaks it', () => {
    const audit = new FrameAudit(false);
    audit.learn({ password: 'Secret12' });
    const plain = buildFrame({ type: 4, id: 0, sequence: 0, iv: Buffer.alloc(8), key: undefined, fields: Buffer.of() });
    const fields = { messages: [{ id: 1, text: 'Secret12 is wrong' }] };
    const { frame, breaches } = audit.inspect(
      { kind: 'frame', name: 'ERROR', type: 4, id: 0, sequence: 0, fields },
      plain,
    );
    expect(frame.fields.messages?.[0].text).toBe('<a password or key> is wrong');
    expect(breaches.map(({ rule }) => rule)).toEqual(['END-7']);
  });

  it("takes no user's name for a secret, though it was tried as the password", () => {
    const audit = new FrameAudit(false);
    audit.learn({ user: 'CFPHRASE', password: 'CFPHRASE' });
    const plain = buildFrame({ type: 4, id: 0, sequence: 0, iv: Buffer.alloc(8), key: undefined, fields: Buffer.of() });
    const frame = { kind: 'frame', name: 'ERROR', type: 4, id: 0, sequence: 0, fields: { text: 'user CFPHRASE' } };
    expect(audit.inspect(frame, plain)).toEqual({ frame, breaches: [] });
  });

  it('keeps the start and the end of a long exchange', () => {
    const transcript = new CaseTranscript();
    for (let line = 1; line <= 1000; line++) transcript.add(undefined, 'note', `${line}`);
    const texts = transcript.lines.map(({ text }) => text);
    expect([texts[0], ...texts.slice(11, 14), texts.at(-1)]).toEqual([
      '1',
      '12',
      '960 lines are left out',
      '973',
      '1000',
    ]);
  });
});

it('writes a dotted DN as the spec does', () => {
  expect(dottedName('uid=alice,ou=people,dc=example,dc=com')).toBe('.alice.people.example.com');
  expect(dottedName('cn=Smith\\, J., ou=St. Sample')).toBe('.Smith, J\\..St\\. Sample');
});
