import { readdirSync, readFileSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Connection } from '../../src/protocol/connection.js';
import { codePage } from '../../src/protocol/ebcdic.js';
import { ERRORS } from '../../src/protocol/errors.js';
import { EVENT_KINDS } from '../../src/protocol/messages.js';
import { returnCodeName, returnCodeText } from '../../src/protocol/return-codes.js';
import { hex } from '../harness/frame-builder.js';
import { declarations } from './tables.js';

const read = (path: string) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const filesIn = (folder: string) =>
  readdirSync(new URL(`../../${folder}`, import.meta.url)).map((f) => `${folder}/${f}`);
const rowsOf = (text: string) =>
  [...text.matchAll(/^\| (\d.*) \|$/gm)].map(([, row]) => row.split('|').map((cell) => cell.trim()));

describe('the worked conversation', () => {
  it('is what two connections send, byte for byte', () => {
    const text = read('spec/8-example.md');
    const bytesOf = (dump: string) => dump.replace(/^\d{4} /gm, '');
    const frames = [...text.matchAll(/Header\n([^]*?)Body before[^]*?Body as sent\n([^]*?)```/g)].map(
      ([, header, body]) => hex(bytesOf(header + body)),
    );
    const [key, sessionKey] = [...text.matchAll(/`([0-9A-F]{16})`/g)].map(([, digits]) => hex(digits));
    const draws = [hex('1122334455667700'), hex('99AABBCCDDEEFF00'), sessionKey];
    const terms = { key, random: () => draws.shift()! };
    const sent: Buffer[] = [];
    const messages = [];
    const emit = (event) =>
      event.kind === 'output' ? sent.push(event.bytes) : event.message && messages.push(event.message);
    const platform = new Connection(
      { ...terms, side: 'dialer', role: 'platform', peerRole: 'core', codePage: codePage(1047) },
      emit,
    );
    const core = new Connection(
      { ...terms, side: 'acceptor', role: 'core', peerRole: 'platform', maxInFlight: 256 },
      emit,
    );
    const check = { type: 'checkPassword', user: 'ALICE', password: 'Not a secret' } as const;
    const verdict = { type: 'verdict', code: 0, expiresIn: 30 * 86_400, interval: 90 * 86_400, object: 'u1' } as const;

    platform.start();
    core.receive(frames[0]);
    platform.receive(frames[1]);
    platform.request(check);
    core.receive(frames[2]);
    core.reply(1, verdict);
    platform.receive(frames[3]);
    platform.goAway('Done');
    core.receive(frames[4]);

    expect(sent).toEqual(frames);
    expect(messages).toEqual([check, verdict]);
    expect(core.state).toBe('draining');
  });
});

describe('the reference tables', () => {
  const sections = read('spec/5-messages.md').split(/^#+ /m);
  const section = (heading: string) => sections.find((text) => text.startsWith(`${heading}\n`)) ?? '';

  it.each(declarations)('give $heading as the codec has it', ({ heading, rows }) => {
    const kinds = `choice: ${EVENT_KINDS.map((kind, index) => `${index + 1} ${kind}`).join(', ')}`;
    const written = rowsOf(section(heading)).map((row) => row.slice(0, 4));
    expect(written.map((row) => row.map((cell) => cell.replace('choice: see below', kinds)))).toEqual(rows);
  });

  it('have no other message, and all kinds, return codes and error codes', () => {
    expect(sections.filter((text) => /^\w+, X'/.test(text))).toHaveLength(declarations.length);
    EVENT_KINDS.forEach((kind, index) =>
      expect(section(declarations.at(-1)!.heading)).toContain(` ${index + 1} ${kind}`),
    );
    const codes = Array.from({ length: 25 }, (_, code) => [`${code}`, returnCodeName(code), returnCodeText(code)]);
    expect(rowsOf(section('Return codes'))).toEqual(codes);
    const errors = Object.entries(ERRORS).map(([name, { code, meaning }]) => [`${code}`, name, meaning]);
    expect(rowsOf(section('Error codes'))).toEqual(errors);
  });
});

describe('the rules', () => {
  const spec = filesIn('spec').map(read).join('\n');
  const ids = [...spec.matchAll(/^- \*\*([A-Z]{3}-\d+)\*\* (?:MUST|SHOULD|MAY), _(?:ours|vendor)_\. /gm)].map(
    ([, id]) => id,
  );

  it('each have an id of their own, a level and a source', () => {
    expect(ids.length).toBe(spec.match(/^- \*\*/gm)!.length);
    expect(new Set(ids).size).toBe(ids.length);
  });

  it('include every one that the spec, the codec or the transport cites', () => {
    const source = [...filesIn('src/protocol'), ...filesIn('src/transport')].map(read).join('\n');
    const prefixes = [...new Set(ids.map((id) => id.slice(0, 3)))].join('|');
    const cited = (spec + source).match(new RegExp(`\\b(${prefixes})-\\d+`, 'g'))!;
    expect(cited.filter((id) => !ids.includes(id))).toEqual([]);
  });
});
