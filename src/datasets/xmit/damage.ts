import { DEFAULT_CODE_PAGE } from '../../protocol/ebcdic.js';
import { RECORD_BYTES } from '../../protocol/records.js';

export const TRANSFER_ADVICE =
  'Transfer it again in BINARY mode, at every hop. On the host, its data set must have LRECL=80 RECFM=FB.';

/** A fault in the file's structure. The reader adds the file's name and the likely cause. */
export class MalformedXmitError extends Error {}

const FIRST_RECORD = 'INMR01';
const SIGNATURE = DEFAULT_CODE_PAGE.encode(FIRST_RECORD);
const SIGNATURE_OFFSET = 2;
const FIRST_SEGMENT = 0x80;
const [CR, LF] = [0x0d, 0x0a];

/** What each kind of mishandling makes of the signature. */
const DISGUISES: readonly (readonly [Buffer, string])[] = [
  [Buffer.from(FIRST_RECORD, 'ascii'), 'a text-mode transfer translated it to ASCII'],
  [DEFAULT_CODE_PAGE.encode(SIGNATURE.toString('latin1')), 'a text-mode transfer translated it to EBCDIC again'],
  [Buffer.from(SIGNATURE.toString('latin1'), 'utf8'), 'a text-mode transfer or an editor recoded it as UTF-8'],
  [Buffer.from('\uFFFD'.repeat(FIRST_RECORD.length)), 'a text-mode transfer or an editor replaced its bytes'],
  [SIGNATURE, 'bytes were put before its first record, as a text-mode transfer or one with RDWs does'],
];
/** The signature moves when the two bytes before it are recoded, or descriptors are put before them. */
const DISGUISE_REACH = 10;

export function hasSignature(bytes: Buffer): boolean {
  // The flag tells it from EBCDIC text that has the same name in the same place.
  const startsRecord = Boolean((bytes[1] ?? 0) & FIRST_SEGMENT);
  return startsRecord && bytes.subarray(SIGNATURE_OFFSET, SIGNATURE_OFFSET + SIGNATURE.length).equals(SIGNATURE);
}

/** For a file without the signature: what happened to it, if it once was an XMIT file. */
export function transferDamage(bytes: Buffer): string | undefined {
  // The first text unit's key and count follow, and always hold a zero. Text that mentions INMR01 has none.
  if (!bytes.subarray(0, RECORD_BYTES).includes(0)) return undefined;
  return DISGUISES.find(([mark]) => bytes.subarray(0, DISGUISE_REACH + mark.length).includes(mark))?.[1];
}

/** For a file with the signature that does not parse: whether its line ends give a text-mode transfer away. */
export function lineEndDamage(bytes: Buffer): string | undefined {
  if (['\r\n', '\n', '\x15', '\x25'].some((lineEnd) => followsEveryRecord(bytes, Buffer.from(lineEnd)))) {
    return 'a text-mode transfer put a line end after each record';
  }
  if (bytes.includes(LF) && bytes.every((byte, index) => byte !== LF || bytes[index - 1] === CR)) {
    return 'a text-mode transfer turned each LF byte into CR LF';
  }
  return undefined;
}

function followsEveryRecord(bytes: Buffer, lineEnd: Buffer): boolean {
  const step = RECORD_BYTES + lineEnd.length;
  const ends = [RECORD_BYTES, RECORD_BYTES + step];
  return ends.every((end) => bytes.subarray(end, end + lineEnd.length).equals(lineEnd));
}
