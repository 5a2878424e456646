import { createHash } from 'node:crypto';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import fc from 'fast-check';
import { describe, expect, it } from 'vitest';
import { formatListing, listingOf } from '../../src/datasets/xmit/listing.js';
import { isXmit, readXmit, XmitError, type Library, type SequentialDataSet } from '../../src/datasets/xmit/xmit.js';
import { codePage } from '../../src/protocol/ebcdic.js';
import { describeWithReferenceData, referenceData } from '../harness/outside.js';
import { buildXmit, cards, ebcdic, ISPF_STATISTICS, type XmitSpec } from '../harness/xmit.js';

const read = (spec: XmitSpec) => readXmit(buildXmit(spec), 'test.xmi');
const library = (spec: XmitSpec) => read(spec).dataSets[0] as Library;
const sequential = (spec: XmitSpec) => read(spec).dataSets[0] as SequentialDataSet;
const contents = ({ members }: Library) => Object.fromEntries(members.map(({ name, records }) => [name, records]));
const lines = (count: number, text = 'LINE') => cards(Array.from({ length: count }, (_, index) => `${text} ${index}`));

function failure(bytes: Buffer) {
  try {
    readXmit(bytes, 'test.xmi');
  } catch (error) {
    expect(error).toBeInstanceOf(XmitError);
    return error as XmitError;
  }
  throw new Error('The file was accepted');
}

describeWithReferenceData('public XMIT files', () => {
  const sha256 = (records: readonly Buffer[]) => createHash('sha256').update(Buffer.concat(records)).digest('hex');
  const samples = readdirSync(referenceData('xmit'))
    .filter((name) => name.endsWith('.expected.json'))
    .map((name) => JSON.parse(readFileSync(referenceData('xmit', name), 'utf8')));

  it.for(samples)('$file agrees with other readers', (expected, { skip }) => {
    const path = referenceData('xmit', expected.file);
    if (!existsSync(path)) skip('the reference data has only its expected results');
    const { message, dataSets } = readXmit(readFileSync(path), expected.file);
    const [dataSet] = dataSets;
    expect(dataSet.name ?? null).toBe(expected.dsn);
    expect(dataSet.format).toMatchObject({ recfm: expected.recfm, lrecl: expected.lrecl, blksize: expected.blksize });
    expect(message && sha256(message.records)).toBe(expected.message?.sha256);
    if (dataSet.organization === 'PS') return expect(sha256(dataSet.records)).toBe(expected.data.sha256);
    expect(dataSet.organization).toBe(expected.pdse ? 'PDSE' : 'PDS');
    const found = dataSet.members.map(({ name, ttr, alias, records, statistics }) => ({
      name,
      ttr: ttr.toString(16).toUpperCase().padStart(6, '0'),
      alias,
      bytes: Buffer.concat(records).length,
      sha256: sha256(records),
      records: records.length,
      ispf: statistics ?? null,
    }));
    expect(found).toEqual(expected.members);
  });

  it('survives changed bytes in the headers and directory of a real file', () => {
    const original = readFileSync(referenceData('xmit', 'pds-message.xmi'));
    fc.assert(fc.property(changes(4000), (each) => readsOrExplains(changed(original, each))));
  });
});

describe('a sequential data set', () => {
  it('has its sender, time, name and format', () => {
    expect(read({ name: 'SYS2.ASAM.CONF', recfm: 'FBA', records: lines(2) })).toEqual({
      from: 'HOSTA.SENDER',
      to: 'HOSTB.TARGET',
      sent: '2024-02-29T23:59:58',
      message: undefined,
      dataSets: [
        {
          organization: 'PS',
          name: 'SYS2.ASAM.CONF',
          format: { kind: 'F', recfm: 'FBA', lrecl: 80, blksize: 27920 },
          records: lines(2),
        },
      ],
    });
  });

  it('is cut by LRECL when all of it comes as one record, with no name and a size of 0', () => {
    expect(sequential({ records: lines(33), recordsPerBlock: 33 })).toMatchObject({
      name: undefined,
      records: lines(33),
    });
  });

  it('takes LRECL from INMR02 and not from INMR03, however wide the number', () => {
    const records = [ebcdic('A'.repeat(133)), ebcdic('B'.repeat(133))];
    for (const numberBytes of [1, 2, 4]) {
      expect(sequential({ lrecl: 133, records, recordsPerBlock: 2, numberBytes }).records).toEqual(records);
    }
  });

  it('has no RDWs if it is variable, even where its data looks like one', () => {
    const records = [Buffer.from('00060000c1c2', 'hex'), Buffer.alloc(0), ebcdic('C')];
    expect(sequential({ recfm: 'VB', records }).records).toEqual(records);
  });

  it('is file 2 when there is a message', () => {
    const { message, dataSets } = read({ message: ['Hello'], lrecl: 3, records: [ebcdic('ABC')] });
    expect(message?.records).toEqual(cards(['Hello']));
    expect(dataSets).toMatchObject([{ format: { lrecl: 3 }, records: [ebcdic('ABC')] }]);
  });

  it('is refused if it is enciphered', () => {
    expect(failure(buildXmit({ utility: 'AMSCIPHR', records: lines(1) })).mend).toContain('without ENCIPHER');
  });
});

describe('a library', () => {
  it('may have control records that span segments, and zeros for padding', () => {
    const members = Array.from({ length: 60 }, (_, index) => ({ name: `M${index}`, records: lines(1, `M${index}`) }));
    const found = contents(library({ members, padding: 0 }));
    expect(found).toEqual(Object.fromEntries(members.map(({ name, records }) => [name, records])));
  });

  it('finds the member at TTR 000F08 in the cylinder after that of its extent', () => {
    const members = [
      { name: 'ZFILLER', records: lines(124) },
      { name: 'JGPP001', records: lines(2, 'MINE') },
    ];
    const extents = [{ cylinder: 0x24c, head: 0, tracks: 30 }];
    const found = library({ members, extents, recordsPerBlock: 1, blocksPerTrack: 8 });
    expect(found.members[0]).toMatchObject({ name: 'JGPP001', ttr: 0x000f08, records: lines(2, 'MINE') });
  });

  it('follows extents on an extended address volume', () => {
    const extents = [
      { cylinder: 0x1ffff, head: 14, tracks: 4 },
      { cylinder: 0x30001, head: 0, tracks: 90 },
    ];
    const members = ['A', 'B', 'C', 'D'].map((name) => ({ name, records: lines(12, name) }));
    expect(library({ members, extents }).members).toMatchObject(members);
  });

  it('gives an alias the data of its member, though it sorts first', () => {
    const { members } = library({ members: [{ name: 'STEMEDIT', aliases: ['STEMDISP'], records: lines(4) }] });
    expect(members).toMatchObject([
      { name: 'STEMDISP', alias: true, records: lines(4) },
      { name: 'STEMEDIT', alias: false, records: lines(4) },
    ]);
  });

  it("leaves a PDSE's attribute blocks out of its members, even an empty one", () => {
    const members = [
      { name: 'EMPTY', records: [] },
      { name: 'FULL', records: lines(7) },
    ];
    expect(library({ pdse: true, members })).toMatchObject({ organization: 'PDSE', members });
  });

  it('reads ISPF statistics in both lengths', () => {
    const extended = Buffer.concat([ISPF_STATISTICS.subarray(0, 28), Buffer.from('000186a00001117000000005', 'hex')]);
    extended[2] = 0x20;
    const { members } = library({
      members: [
        { name: 'A', records: [], userData: ISPF_STATISTICS },
        { name: 'B', records: [], userData: extended },
      ],
    });
    const common = { version: '01.05', created: '1999-12-31', changed: '2024-02-29T23:59:58', user: 'SYSPROG' };
    expect(members.map((member) => member.statistics)).toEqual([
      { ...common, lines: 12, initialLines: 10, modifiedLines: 3 },
      { ...common, lines: 100_000, initialLines: 70_000, modifiedLines: 5 },
    ]);
  });

  it("does not take a load module's user data for statistics, nor cut its blocks by LRECL", () => {
    const records = [Buffer.alloc(300, 1), Buffer.alloc(20, 2)];
    const members = [
      { name: 'A', records, userData: Buffer.alloc(30, 0x11) },
      { name: 'B', records, userData: ISPF_STATISTICS, ttrs: 1 },
    ];
    const expected = { statistics: undefined, records };
    expect(library({ recfm: 'U', lrecl: 0, members }).members).toMatchObject([expected, expected]);
  });

  it('is refused if IEBCOPY did not finish, or if it has a name twice', () => {
    expect(failure(buildXmit({ members: [], unloadFlags: 0x80 })).message).toContain('incomplete');
    const twice = [1, 2].map((count) => ({ name: 'A', records: lines(count) }));
    expect(failure(buildXmit({ members: twice })).message).toContain('lists member A twice');
  });
});

const bytesOf = (minLength: number, maxLength: number) =>
  fc.uint8Array({ minLength, maxLength }).map((bytes) => Buffer.from(bytes));

const memberNames = fc.stringMatching(/^[A-Z#$@][A-Z0-9]{0,6}$/);
const specs = fc
  .record({
    recfm: fc.constantFrom('F', 'FB', 'V', 'VB', 'VBS', 'U'),
    lrecl: fc.integer({ min: 1, max: 300 }),
  })
  .chain(({ recfm, lrecl }) => {
    const record = recfm.startsWith('F') ? bytesOf(lrecl, lrecl) : bytesOf(recfm === 'U' ? 1 : 0, lrecl);
    const records = fc.array(record, { maxLength: 6 });
    const member = fc.record({ name: memberNames, records, aliased: fc.boolean() });
    const members = fc
      .uniqueArray(member, { selector: ({ name }) => name, maxLength: 6 })
      .map((all) => all.map((each) => ({ ...each, aliases: each.aliased ? [`${each.name}@`] : [] })));
    const extent = fc.record({ cylinder: fc.nat(60_000), head: fc.nat(14), tracks: fc.integer({ min: 1, max: 4 }) });
    return fc.record({
      recfm: fc.constant(recfm),
      lrecl: fc.constant(lrecl),
      records,
      members: fc.option(members, { nil: undefined }),
      message: fc.option(fc.constant(['A message']), { nil: undefined, freq: 2 }),
      pdse: fc.boolean(),
      recordsPerBlock: fc.integer({ min: 1, max: 4 }),
      blocksPerTrack: fc.integer({ min: 1, max: 5 }),
      blocksPerRecord: fc.integer({ min: 1, max: 5 }),
      tracksPerCylinder: fc.constantFrom(15, 30, 256),
      extents: fc.array(extent, { maxLength: 15 }).map((some) => [...some, { cylinder: 9, head: 3, tracks: 200 }]),
      segmentBytes: fc.integer({ min: 6, max: 253 }),
      padding: fc.constantFrom(0, 0x40),
    });
  });

function changes(reach: number) {
  return fc.array(fc.tuple(fc.nat(reach), fc.oneof(fc.nat(255), fc.constantFrom(0, 1, 0x80, 0xff))), { minLength: 1 });
}

function changed(original: Buffer, each: [number, number][]) {
  const bytes = Buffer.from(original);
  for (const [offset, byte] of each) bytes[offset % bytes.length] = byte;
  return bytes;
}

function readsOrExplains(bytes: Buffer) {
  try {
    formatListing(listingOf(readXmit(bytes, 'test.xmi'), codePage(1047)));
  } catch (error) {
    if (!(error instanceof XmitError)) throw error;
  }
}

describe('generated files', () => {
  it('give back every record of every member and alias', () => {
    fc.assert(
      fc.property(specs, (spec) => {
        if (!spec.members) return void expect(sequential(spec).records).toEqual(spec.records);
        const expected = spec.members.flatMap(({ name, aliases, records }) =>
          [name, ...aliases].map((each) => [each, records]),
        );
        expect(contents(library(spec))).toEqual(Object.fromEntries(expected));
      }),
    );
  });

  it('are refused when cut anywhere before the end of INMR06', () => {
    fc.assert(
      fc.property(specs, fc.nat(), (spec, cut) => {
        const bytes = buildXmit(spec);
        const end = bytes.lastIndexOf(ebcdic('INMR06')) + 6;
        expect(failure(bytes.subarray(0, 8 + (cut % (end - 8)))).message).toContain('cut short');
      }),
    );
  });

  it('are read or explained whatever bytes change', () => {
    fc.assert(fc.property(specs, changes(100_000), (spec, each) => readsOrExplains(changed(buildXmit(spec), each))));
  });

  it('are read or explained with each byte in turn at its extremes', () => {
    const members = [{ name: 'A', aliases: ['B'], records: [ebcdic('ONE'), ebcdic('TWO')], userData: ISPF_STATISTICS }];
    const bytes = buildXmit({ name: 'A.B', recfm: 'VB', members });
    for (let offset = 0; offset < bytes.length; offset++) {
      for (const byte of [0, 1, 0xff]) readsOrExplains(changed(bytes, [[offset, byte]]));
    }
  });
});

describe('a file that a transfer damaged', () => {
  const page = codePage(1047);
  const good = buildXmit({ name: 'SYS2.PARMLIB.PROD', members: [{ name: 'A', records: [Buffer.alloc(80, 0x0a)] }] });
  const eachRecord = (bytes: Buffer, edit: (record: string) => string) =>
    Buffer.from(bytes.toString('latin1').replace(/.{80}/gs, edit), 'latin1');
  const inAscii = Buffer.from(page.decode(good), 'latin1');

  it.each([
    ['translated to ASCII', inAscii, 'text-mode transfer translated it to ASCII'],
    ['translated, with line ends', eachRecord(inAscii, (record) => `${record.trimEnd()}\r\n`), 'to ASCII'],
    ['translated to UTF-8', Buffer.from(page.decode(good)), 'to ASCII'],
    ['uploaded as text', page.encode(good.toString('latin1')), 'text-mode transfer translated it to EBCDIC again'],
    ['recoded from ISO-8859-1', Buffer.from(good.toString('latin1')), 'recoded it as UTF-8'],
    ['read as UTF-8', Buffer.from(good.toString('utf8')), 'replaced its bytes'],
    [
      'given CR LF after each record',
      eachRecord(good, (record) => `${record}\r\n`),
      'text-mode transfer put a line end',
    ],
    ['given NL after each record', eachRecord(good, (record) => `${record}\x15`), 'text-mode transfer put a line end'],
    ['given CR before each LF', Buffer.from(good.toString('latin1').replaceAll('\n', '\r\n'), 'latin1'), 'CR LF'],
    ['given RDWs', eachRecord(good, (record) => `\0\x54\0\0${record}`), 'RDWs'],
  ])('%s is recognised, with advice', (_, bytes, cause) => {
    expect(isXmit(bytes)).toBe(true);
    expect(failure(bytes)).toMatchObject({
      message: expect.stringContaining(cause),
      mend: expect.stringMatching(/BINARY.*LRECL=80 RECFM=FB/),
    });
  });

  it('is told from one that never was an XMIT file', () => {
    expect(failure(Buffer.alloc(0)).message).toBe('test.xmi is not an XMIT file: it is empty.');
    expect(isXmit(Buffer.from('* INMR01 is the first record\n'))).toBe(false);
    expect(isXmit(cards(['* INMR01 is the first record'])[0])).toBe(false);
  });
});
