// Builds XMIT files from the format's description, sharing no code with the reader.

/** Code page 037 for the characters that tests use, so that the product's tables are not checked against themselves. */
const EBCDIC = new Map<string, number>();
for (const [first, characters] of [
  [0xc1, 'ABCDEFGHI'],
  [0xd1, 'JKLMNOPQR'],
  [0xe2, 'STUVWXYZ'],
  [0x81, 'abcdefghi'],
  [0x91, 'jklmnopqr'],
  [0xa2, 'stuvwxyz'],
  [0xf0, '0123456789'],
  [0x40, ' '],
  [0x4b, '.<(+|&'],
  [0x5a, '!$*);'],
  [0x60, '-/'],
  [0x6b, ',%_>?'],
  [0x7a, ':#@\'="'],
  [0xe0, '\\'],
] as const) {
  [...characters].forEach((character, index) => EBCDIC.set(character, first + index));
}

export const ebcdic = (text: string) =>
  Buffer.from(
    [...text].map((character) => {
      if (!EBCDIC.has(character)) throw new Error(`The builder has no ${JSON.stringify(character)}`);
      return EBCDIC.get(character)!;
    }),
  );

/** Lines as FB 80 records. */
export const cards = (lines: string[]) => lines.map((line) => ebcdic(line.padEnd(80)));

export const RECFM = { F: 0x80, FB: 0x90, FBA: 0x94, V: 0x40, VB: 0x50, VBS: 0x58, U: 0xc0 };

export interface MemberSpec {
  name: string | Buffer;
  records: Buffer[];
  aliases?: string[];
  userData?: Buffer;
  /** How many TTRs the user data begins with, as a load module's does. */
  ttrs?: number;
}

export interface DataSetSpec {
  name?: string;
  recfm?: keyof typeof RECFM;
  lrecl?: number;
  /** For a sequential data set. */
  records?: Buffer[];
  /** For a library, in the order that they lie on disk. */
  members?: MemberSpec[];
  pdse?: boolean;
  recordsPerBlock?: number;
  blocksPerTrack?: number;
  tracksPerCylinder?: number;
  extents?: { cylinder: number; head: number; tracks: number }[];
  /** How many blocks of the library share one transmitted record. */
  blocksPerRecord?: number;
  unloadFlags?: number;
  utility?: string;
}

export interface XmitSpec extends DataSetSpec {
  message?: string[];
  /** More data sets after the first. */
  others?: DataSetSpec[];
  segmentBytes?: number;
  numberBytes?: number;
  padding?: number;
}

const number = (value: number, width: number) => {
  const bytes = Buffer.alloc(width);
  bytes.writeUIntBE(value, 0, width);
  return bytes;
};
const unit = (key: number, ...values: Buffer[]) =>
  Buffer.concat([
    number(key, 2),
    number(values.length, 2),
    ...values.flatMap((value) => [number(value.length, 2), value]),
  ]);
const described = (bytes: Buffer, flags = 0) =>
  Buffer.concat([number(bytes.length + 4, 2), Buffer.from([flags, 0]), bytes]);
const chunks = <T>(items: T[], size: number) =>
  Array.from({ length: Math.ceil(items.length / size) }, (_, index) => items.slice(index * size, (index + 1) * size));
const nameBytes = (name: string | Buffer) => (typeof name === 'string' ? ebcdic(name.padEnd(8)) : name);

export function buildXmit(spec: XmitSpec) {
  const { segmentBytes = 253, numberBytes = 4, padding = 0x40 } = spec;
  const parts: Buffer[] = [];
  const send = (record: Buffer, control = 0) => {
    const count = Math.max(1, Math.ceil(record.length / segmentBytes));
    for (let index = 0; index < count; index++) {
      const data = record.subarray(index * segmentBytes, (index + 1) * segmentBytes);
      const flags = control | (index === 0 ? 0x80 : 0) | (index === count - 1 ? 0x40 : 0);
      parts.push(Buffer.from([data.length + 2, flags]), data);
    }
  };
  const control = (name: string, ...units: Buffer[]) => send(Buffer.concat([ebcdic(name), ...units]), 0x20);
  const format = (recfm: number, lrecl: number) => [
    unit(0x49, Buffer.from([recfm, 0x02])),
    unit(0x42, number(lrecl, lrecl > 255 ? Math.max(2, numberBytes) : numberBytes)),
    unit(0x30, number(27920, 4)),
    unit(0x102c, number(0, 4)),
  ];

  const message = spec.message && { recfm: 'VB' as const, lrecl: 251, records: cards(spec.message) };
  const files: DataSetSpec[] = [...(message ? [message] : []), spec, ...(spec.others ?? [])];
  const header = { 0x1011: 'HOSTA', 0x1012: 'SENDER', 0x1001: 'HOSTB', 0x1002: 'TARGET', 0x1024: '20240229235958' };
  control('INMR01', ...Object.entries(header).map(([key, text]) => unit(Number(key), ebcdic(text))));
  files.forEach((file, index) => {
    const { recfm = 'FB', lrecl = 80, members, utility = members ? 'IEBCOPY' : 'INMCOPY' } = file;
    const units = [
      ...(file === message ? [unit(0x28)] : []),
      ...(file.name ? [unit(0x02, ...file.name.split('.').map(ebcdic))] : []),
      ...(members ? [unit(0x03, ...members.map((member) => nameBytes(member.name)))] : []),
      ...format(RECFM[recfm], lrecl),
    ];
    control('INMR02', number(index + 1, 4), ...units, unit(0x1028, ebcdic(utility)));
    if (members) control('INMR02', number(index + 1, 4), unit(0x1028, ebcdic('INMCOPY')), ...format(0x48, 32756));
  });
  for (const file of files) {
    control('INMR03', unit(0x42, number(80, 2)), unit(0x49, number(1, 2)));
    for (const record of file.members ? unload(file, file.members) : blocksOfSequential(file)) send(record);
  }
  control('INMR06');
  const stream = Buffer.concat(parts);
  return Buffer.concat([stream, Buffer.alloc((80 - (stream.length % 80)) % 80, padding)]);
}

function blocksOfSequential({ recfm = 'FB', records = [], recordsPerBlock = 1 }: DataSetSpec) {
  return recfm.startsWith('F') ? chunks(records, recordsPerBlock).map((block) => Buffer.concat(block)) : records;
}

function blocksOfMember(records: Buffer[], { recfm = 'FB', recordsPerBlock = 3 }: DataSetSpec) {
  if (recfm === 'U') return records;
  const halves = (record: Buffer) => [described(record.subarray(0, 1), 1), described(record.subarray(1), 2)];
  if (recfm.startsWith('F')) return chunks(records, recordsPerBlock).map((block) => Buffer.concat(block));
  const pieces = records.flatMap((record) => (recfm === 'VBS' ? halves(record) : [described(record)]));
  return chunks(pieces, recordsPerBlock).map((block) => described(Buffer.concat(block)));
}

function unload(spec: DataSetSpec, members: MemberSpec[]) {
  const { pdse = false, recfm = 'FB', lrecl = 80, blocksPerTrack = 4, blocksPerRecord = 2 } = spec;
  const { tracksPerCylinder = 15, extents = [{ cylinder: 0x24c, head: 7, tracks: 5000 }] } = spec;
  const address = (cylinder: number, head: number) =>
    Buffer.concat([number(cylinder & 0xffff, 2), number(((cylinder >> 16) << 4) | head, 2)]);
  const block = (flags: number, slot: number, data: Buffer, key: Buffer = Buffer.alloc(0)) => {
    let [track, extent] = [Math.floor(slot / blocksPerTrack), 0];
    while (track >= extents[extent].tracks) track -= extents[extent++].tracks;
    const absolute = extents[extent].cylinder * tracksPerCylinder + extents[extent].head + track;
    const where = address(Math.floor(absolute / tracksPerCylinder), absolute % tracksPerCylinder);
    const record = Buffer.from([(slot % blocksPerTrack) + 1, key.length]);
    return Buffer.concat([Buffer.from([flags, extent, 0, 0]), where, record, number(data.length, 2), key, data]);
  };
  const none = Buffer.alloc(0);

  const data: Buffer[] = [];
  const entries: Buffer[] = [];
  let slot = 2;
  for (const { name, records, aliases = [], userData = none, ttrs = 0 } of members) {
    const ttr = number(Math.floor(slot / blocksPerTrack) * 256 + (slot % blocksPerTrack) + 1, 3);
    const entry = (entryName: string | Buffer, alias: number) =>
      Buffer.concat([nameBytes(entryName), ttr, Buffer.from([alias | (ttrs << 5) | (userData.length / 2)]), userData]);
    entries.push(entry(name, 0), ...aliases.map((alias) => entry(alias, 0x80)));
    for (const bytes of blocksOfMember(records, spec)) data.push(block(0, pdse ? slot : slot++, bytes));
    data.push(block(pdse ? 0x80 : 0, slot, none));
    if (pdse) {
      const attributes = ebcdic('IGWFAHR attributes');
      data.push(block(0x04, slot, attributes), block(0x84, slot, none));
      data.push(block(0x02, slot, attributes), block(0xc2, slot, none));
    }
    slot++;
  }

  entries.sort(Buffer.compare).push(Buffer.concat([Buffer.alloc(8, 0xff), Buffer.alloc(4)]));
  const directory = chunks(entries, 3).map((group) => {
    const used = Buffer.concat(group);
    const bytes = Buffer.concat([number(used.length + 2, 2), used], 256);
    return block(pdse ? 0x08 : 0, 0, bytes, group.at(-1)!.subarray(0, 8));
  });
  const endOfDirectory = Buffer.concat([Buffer.from([pdse ? 0x88 : 0])], 12);

  const copyr1 = Buffer.alloc(56);
  copyr1.writeUInt32BE(0xca6d0f, 0);
  copyr1[0] = spec.unloadFlags ?? Number(pdse);
  copyr1.writeUInt16BE(recfm === 'U' ? 256 : lrecl, 8);
  copyr1[10] = RECFM[recfm];
  copyr1.writeUInt16BE(tracksPerCylinder, 26);
  const copyr2 = Buffer.concat([Buffer.from([extents.length])], 276);
  extents.forEach(({ cylinder, head, tracks }, index) => {
    address(cylinder, head).copy(copyr2, 16 + index * 16 + 6);
    copyr2.writeUInt16BE(tracks, 16 + index * 16 + 14);
  });
  const blocks = chunks([...directory, endOfDirectory, ...data], blocksPerRecord);
  return [copyr1, copyr2, ...blocks.map((group) => Buffer.concat(group))];
}

/** Version 01.05, created 1999-12-31, changed 2024-02-29 23:59:58, by SYSPROG; 12 lines, 10 at first, 3 modified. */
export const ISPF_STATISTICS = Buffer.concat([
  Buffer.from('01050058 0099365f 0124060f 2359 000c 000a 0003'.replaceAll(' ', ''), 'hex'),
  ebcdic('SYSPROG   '),
]);
