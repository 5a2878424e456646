import { readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { extract, fileNameOf } from '../../src/datasets/xmit/extract.js';
import { readXmit } from '../../src/datasets/xmit/xmit.js';
import { codePage } from '../../src/protocol/ebcdic.js';
import { scratch } from '../harness/scratch.js';
import { buildXmit, cards, ebcdic, type XmitSpec } from '../harness/xmit.js';

const OPTIONS = { page: codePage(1047), raw: false, replace: false, defaultName: 'UNNAMED' };

/** What the folder holds afterwards, each file as ISO-8859-1 so that any bytes can be compared. */
function extracted(spec: XmitSpec, options = {}, folder = scratch()) {
  extract(readXmit(buildXmit(spec), 'test.xmi'), folder, { ...OPTIONS, ...options });
  return Object.fromEntries(readdirSync(folder).map((name) => [name, readFileSync(join(folder, name), 'latin1')]));
}

describe('extraction', () => {
  it('writes a text file for each member, alias and message, and keeps sequence numbers', () => {
    const numbered = `${'TWO'.padEnd(72)}00000200`;
    const members = [{ name: 'A', aliases: ['B'], records: cards(['ONE', numbered]) }];
    expect(extracted({ members, message: ['Hello'] })).toEqual({
      A: `ONE\n${numbered}\n`,
      B: `ONE\n${numbered}\n`,
      'message.txt': `${'Hello'.padEnd(80)}\n`,
    });
  });

  it('leaves alone what is not text, though it is FB 80', () => {
    const withNewline = cards(['A'])[0].fill(0x25, 1, 2);
    const members = [
      { name: 'IMAGE', records: [Buffer.alloc(80, 1)] },
      { name: 'NEWLINE', records: [withNewline] },
    ];
    expect(extracted({ members })).toEqual({ IMAGE: '\x01'.repeat(80), NEWLINE: withNewline.toString('latin1') });
  });

  it('keeps the ends of variable records, as lines or with RDWs', () => {
    const records = [ebcdic('AB '), Buffer.alloc(0)];
    const raw = '\0\x07\0\0\xc1\xc2\x40\0\x04\0\0';
    expect(extracted({ recfm: 'VB', name: 'MY.DATA', records })).toEqual({ 'MY.DATA': 'AB \n\n' });
    expect(extracted({ recfm: 'VB', records }, { raw: true })).toEqual({ UNNAMED: raw });
    expect(extracted({ recfm: 'VB', members: [{ name: 'A', records }] }, { raw: true })).toEqual({ A: raw });
  });

  it('keeps several data sets apart', () => {
    const library = (text: string) => ({ members: [{ name: 'A', records: cards([text]) }] });
    expect(extracted({ ...library('ONE'), others: [library('TWO')] })).toEqual({ '1.A': 'ONE\n', '2.A': 'TWO\n' });
  });

  it('writes nothing if a file that differs is in the way, unless told to replace it', () => {
    const folder = scratch();
    const spec = { members: ['A', 'B'].map((name) => ({ name, records: cards([name]) })) };
    writeFileSync(join(folder, 'B'), 'my edits');
    expect(() => extracted(spec, {}, folder)).toThrow('B is there already');
    expect(readdirSync(folder)).toEqual(['B']);
    expect(extracted(spec, { replace: true }, folder)).toEqual({ A: 'A\n', B: 'B\n' });
    expect(extracted(spec, {}, folder)).toEqual({ A: 'A\n', B: 'B\n' });
    expect(statSync(join(folder, 'A')).mode & 0o077).toBe(0);
  });

  it('never writes through a link', () => {
    const [folder, outside] = [scratch(), join(scratch(), 'outside')];
    writeFileSync(outside, 'untouched');
    symlinkSync(outside, join(folder, 'A'));
    const spec = { members: [{ name: 'A', records: cards(['NEW']) }] };
    expect(() => extracted(spec, {}, folder)).toThrow('is there already');
    expect(extracted(spec, { replace: true }, folder)).toEqual({ A: 'NEW\n' });
    expect(readFileSync(outside, 'utf8')).toBe('untouched');
  });
});

describe('the name of a file', () => {
  it('stays inside the folder', () => {
    const parent = scratch();
    const members = ['../X', '..', '/A', '..\\X', '', 'C:X', '$#@A'].map((name) => ({ name, records: cards(['A']) }));
    expect(Object.keys(extracted({ members }, {}, join(parent, 'out'))).sort()).toEqual(
      ['%2E.%2FX', '%2E%2E', '%2FA', '%2E.%5CX', '%20', 'C%3AX', '$#@A'].sort(),
    );
    expect(Object.keys(extracted({ name: '../X', records: [] }, {}, join(parent, 'too')))).toEqual(['%2E.%2FX']);
    expect(readdirSync(parent)).toEqual(['out', 'too']);
  });

  it('is one plain part of a path, from which the name can be had again', () => {
    const byte = fc.oneof(fc.nat(255), fc.constantFrom(0x4b, 0x61, 0x6c, 0xe0));
    fc.assert(
      fc.property(fc.array(byte, { minLength: 1, maxLength: 8 }), (bytes) => {
        const name = codePage(1047).decode(Uint8Array.from(bytes));
        const file = fileNameOf(name);
        expect(basename(join('/out', file))).toBe(file);
        expect(file).not.toMatch(/[\\:\p{Cc}]/u);
        expect(decodeURIComponent(file)).toBe(name);
      }),
    );
  });

  it('is not that of a device on Windows', () => {
    expect(['CON', 'CONFIG', 'LPT1'].map((name) => fileNameOf(name, 'win32'))).toEqual(['%43ON', 'CONFIG', '%4CPT1']);
  });
});
