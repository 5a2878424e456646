// spec/2-frames.md, Framing rules.
import fc from 'fast-check';
import { ACCEPTOR, casesWith, check, EVERY_ROLE, HOSTILE } from '../run/case.js';
import { failsWith, pings, pipeline, rejects, replies, replyTo } from '../run/expect.js';
import { forAll } from '../steps/for-all.js';
import { echoes, greetingOf, rejectsFrame, rejectsGreeting, checkNoNotedBreach } from '../steps/sending.js';
import { takesGreeting, writeInPieces } from '../steps/sending.js';
import type { CaseContext } from '../run/case-context.js';
import { AT, fieldsEnd, MAX_FIELD_BYTES, MAX_RECORDS, RECORD, RESERVED } from '../wire/frames.js';
import type { SuiteLink, FrameOverrides } from '../wire/link.js';
import type { SpecErrorName } from '../wire/messages.js';

const end = casesWith(EVERY_ROLE);
const hostile = casesWith(EVERY_ROLE, HOSTILE);
const intruder = casesWith(ACCEPTOR, HOSTILE);
const audit = casesWith(EVERY_ROLE, { needs: 'tls', schedule: 'last' });

const setting = (name: keyof typeof AT, bytes: number, value: number): FrameOverrides => ({
  note: `with ${name} ${name === 'magic' ? `X'${value.toString(16).toUpperCase()}'` : value}`,
  edit: (frame) => frame.writeUIntBE(value, AT[name], bytes),
});

async function rejectsHeader(t: CaseContext, records: number, code: SpecErrorName): Promise<void> {
  const link = await t.open();
  link.write(link.build('PING', {}, setting('records', 2, records)).subarray(0, RECORD));
  link.note('only the header is sent');
  // Within less than the limit on a frame, since the body must not be waited for.
  await failsWith(link, code);
}

async function rejectsSequence(t: CaseContext, step: number): Promise<void> {
  const link = await t.open();
  await pings(link);
  link.sequence += step;
  await rejects(
    link,
    link.build('PING', {}, { note: `numbered ${link.sequence}, not ${link.sequence - step}` }),
    'BAD_SEQUENCE',
  );
}

async function answersPieces(
  link: SuiteLink,
  echoed: readonly string[],
  cutsOf: (length: number) => number[],
): Promise<void> {
  const first = link.lastId + 1;
  const bytes = Buffer.concat(echoed.map((echo) => link.build('PING', { echo })));
  await writeInPieces(link, bytes, cutsOf(bytes.length));
  for (const [id, pong] of await replies(
    link,
    echoed.map((_, index) => first + index),
  )) {
    check(pong.name === 'PONG' && pong.fields.echo === echoed[id - first], "a PONG with its PING's echo", pong);
  }
}

const every = (step: number) => (length: number) =>
  Array.from({ length: Math.floor(length / step) }, (_, index) => index * step);

export const FRAME_CASES = [
  audit('frame.sends-whole-frames', 'FRM-1', 'Sends only whole frames with right checksums', (t) =>
    checkNoNotedBreach(t, 'FRM-1', 'whole frames, laid out as the spec says'),
  ),
  audit('frame.sends-in-sequence', 'FRM-6', 'Numbers its frames from 0 upward', (t) =>
    checkNoNotedBreach(t, 'FRM-6', 'sequence numbers that rise by 1 from 0'),
  ),
  audit('frame.sends-clean-filler', 'FRM-9', 'Sends reserved bytes as zero and fill as blanks', (t) =>
    checkNoNotedBreach(t, 'FRM-9', "reserved bytes of zero, and fill of X'40'"),
  ),
  audit('frame.sends-fewest-records', 'FRM-13', 'Sends no more records than the fields need', (t) =>
    checkNoNotedBreach(t, 'FRM-13', 'the fewest records that hold the fields'),
  ),

  hostile('frame.magic-ascii', 'FRM-2', 'Fails a header with FOUT in ASCII', (t) =>
    rejectsFrame(t, 'BAD_HEADER', 'PING', {}, setting('magic', 4, 0x464f5554)),
  ),
  hostile('frame.magic-last-byte', 'FRM-2', 'Fails a greeting whose magic differs in its last byte', (t) =>
    rejectsGreeting(t, 'BAD_HEADER', {}, setting('magic', 4, 0xc6d6e4e4)),
  ),
  intruder('frame.http-request', 'FRM-2', 'Fails an HTTP request', async (t) => {
    const link = await t.connect();
    link.note('sent an HTTP request');
    const request = Buffer.from(`GET / HTTP/1.1\r\nHost: localhost\r\nUser-Agent: ${'x'.repeat(RECORD)}\r\n\r\n`);
    await rejects(link, request, ['BAD_HEADER', 'FRAME_TOO_LARGE']);
  }),
  hostile('frame.format-0', 'FRM-3', 'Fails a header of format 0', (t) =>
    rejectsFrame(t, 'BAD_HEADER', 'PING', {}, setting('format', 1, 0)),
  ),
  hostile('frame.format-2', 'FRM-3', 'Fails a greeting of format 2', (t) =>
    rejectsGreeting(t, 'BAD_HEADER', {}, setting('format', 1, 2)),
  ),
  hostile('frame.no-records', 'FRM-4', 'Fails a header that counts no records', (t) =>
    rejectsHeader(t, 0, 'BAD_HEADER'),
  ),
  hostile('frame.one-record-too-many', 'FRM-5', 'Fails a count of 819 without waiting for the body', (t) =>
    rejectsHeader(t, MAX_RECORDS + 1, 'FRAME_TOO_LARGE'),
  ),
  hostile('frame.highest-count', 'FRM-5', 'Fails a count of 65,535, which is not negative', (t) =>
    rejectsHeader(t, 0xffff, 'FRAME_TOO_LARGE'),
  ),

  hostile('frame.sequence-skipped', 'FRM-7', 'Fails a frame that skips a number', (t) => rejectsSequence(t, 1)),
  hostile('frame.sequence-repeated', 'FRM-7', 'Fails a frame that repeats a number', (t) => rejectsSequence(t, -1)),
  hostile('frame.sequence-high-bits', 'FRM-7', 'Compares all 32 bits of the number', (t) =>
    rejectsSequence(t, 2 ** 31),
  ),
  hostile('frame.sequence-starts-at-1', 'FRM-7', 'Fails a greeting that is numbered 1', (t) =>
    rejectsGreeting(t, 'BAD_SEQUENCE', {}, { sequence: 1, note: 'numbered 1' }),
  ),

  end('frame.byte-by-byte', 'FRM-8', 'Reads a frame that comes a byte at a time', async (t) => {
    await answersPieces(await t.open(), ['a byte at a time'], every(1));
  }),
  end('frame.record-by-record', 'FRM-8', 'Reads frames that come a record at a time', async (t) => {
    await answersPieces(await t.open(), ['r'.repeat(300), 'short'], every(RECORD));
  }),
  end('frame.split-greeting', 'FRM-8', 'Reads a greeting that comes in pieces', async (t) => {
    const link = await t.connect();
    await writeInPieces(link, greetingOf(t, link, {}), [2, AT.records + 1, RECORD - 1, RECORD + 3, 2 * RECORD - 1]);
    await takesGreeting(link);
  }),
  end('frame.packed', 'FRM-8', 'Reads twelve frames that come in one piece', async (t) => {
    const link = await t.open();
    await replies(
      link,
      pipeline(
        link,
        Array.from({ length: 12 }, () => ['PING', {}] as const),
      ),
    );
  }),
  end('frame.any-cuts', 'FRM-8', 'Reads frames wherever the stream is cut (generated)', async (t) => {
    const streams = fc.record({
      sizes: fc.array(fc.nat(400), { minLength: 1, maxLength: 5 }),
      cuts: fc.array(fc.nat(3000), { maxLength: 6 }),
    });
    let link = await t.open();
    await forAll(t, streams, async ({ sizes, cuts }) => {
      if (link.ending) link = await t.open();
      const echoed = sizes.map((size) => 'c'.repeat(size));
      await answersPieces(link, echoed, (length) => cuts.map((cut) => cut % length)).catch((error: Error) => {
        link.close();
        throw error;
      });
    });
  }),

  end('frame.reserved-bytes', 'FRM-10', 'Gives no meaning to reserved bytes', async (t) => {
    const edit = (frame: Buffer): void => RESERVED.forEach(([start, stop]) => frame.fill(0xff, start, stop));
    await echoes(await t.open(), 'reserved', {}, { edit, note: "with reserved bytes of X'FF'" });
  }),
  end('frame.other-fill', 'FRM-10', 'Gives no meaning to fill', async (t) => {
    const edit = (frame: Buffer): Buffer => frame.fill(1, fieldsEnd(frame));
    await echoes(await t.open(), 'fill', {}, { edit, note: "with fill of X'01'" });
  }),
  end('frame.records-of-fill', 'FRM-10', 'Accepts whole records of fill', async (t) => {
    await echoes(await t.open(), 'fill', {}, { records: 4, note: 'in 4 body records' });
  }),
  end('frame.no-fill', 'FRM-10', 'Accepts fields that end with the record', async (t) => {
    await echoes(await t.open(), 'f'.repeat(2 * RECORD - AT.fields - 3));
  }),
  end('frame.largest', 'FRM-10 REQ-11', 'Accepts, and answers, a frame of the largest size', async (t) => {
    await echoes(await t.open(), 'L'.repeat(MAX_FIELD_BYTES - 3));
  }),

  hostile('frame.length-one-too-many', 'FRM-11', 'Fails a length that is one byte past the last record', (t) =>
    rejectsFrame(t, 'MALFORMED', 'PING', { echo: 'f'.repeat(67) }, setting('length', 2, 71)),
  ),
  hostile('frame.highest-length', 'FRM-11', 'Fails a length of 65,535', (t) =>
    rejectsFrame(t, 'MALFORMED', 'PING', { echo: 'f'.repeat(67) }, setting('length', 2, 0xffff)),
  ),

  end('frame.waits-for-last-byte', 'FRM-12', 'Does not act on a frame that lacks only a byte of fill', async (t) => {
    const link = await t.open();
    const bytes = link.build('PING', { echo: 'early' }, { records: 3, note: 'all but its last byte' });
    link.write(bytes.subarray(0, -1));
    const seen = await link.next(t.times.quietMs);
    check(seen.kind === 'time-out', 'nothing, until the frame is whole', seen);
    link.write(bytes.subarray(-1));
    await replyTo(link, 'PING', link.lastId);
  }),
  hostile('frame.truncated', 'FRM-12', 'Does not act on a frame that a close cuts short', async (t) => {
    const link = await t.open();
    link.write(
      link.build('PING', { echo: 'cut' }, { records: 3, note: 'without its last record' }).subarray(0, -RECORD),
    );
    link.socket.end();
    const seen = await link.next(t.times.limitMs + t.times.slackMs);
    check(seen.kind === 'frame' ? seen.name === 'ERROR' : seen.kind !== 'time-out', 'an ERROR or a close', seen);
  }),
];
