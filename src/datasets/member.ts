import { CCSIDS, codePage, DEFAULT_CODE_PAGE, type CodePage } from '../protocol/ebcdic.js';
import { FanoutError, printable } from '../support/errors.js';
import { memberOfXmit } from './library.js';
import type { MemberNotice } from './notices.js';
import { withoutSequenceNumbers } from './formats/sequence-numbers.js';
import { fromRecords, readTransferred, type Transferred } from './formats/transfer-forms.js';
import { isXmit } from './xmit/xmit.js';

export interface MemberOptions {
  /** What messages call the member. */
  readonly name: string;
  /** The page of a member that turns out to be EBCDIC. */
  readonly codePage?: CodePage | undefined;
  /** The page that the member itself names, for want of `codePage`. Default: IBM1047. */
  readonly declaredCodePage?: CodePage | undefined;
  /** If the bytes are an XMIT file of a library: the member to take. */
  readonly member?: string | undefined;
  /** If they are, and `member` is not given: the first of these that it has, else its only member. */
  readonly likelyMembers?: readonly string[];
  /** The part of a line that has meaning. No notice is given about the rest. */
  readonly withoutComment?: (line: string) => string;
}

export interface Member {
  /** Its name in the library, if it came out of one, else the name given. */
  readonly name: string;
  readonly ebcdic: boolean;
  /** Line n is `lines[n - 1]`, without line end, sequence number or trailing blanks. No line is cut. */
  readonly lines: readonly string[];
  readonly notices: readonly MemberNotice[];
}

const DOUBTS = {
  label: {
    id: 'FOM003W' as const,
    text: 'What stands apart in columns 73-80 was taken for a label, and left out. If it is data, move it left.',
  },
  drifted: {
    id: 'FOM004W' as const,
    text: 'Eight digits at the end of the line were taken for a sequence number out of its columns, and left out.',
  },
  overflow: {
    id: 'FOM005W' as const,
    text: 'The text runs on past column 72, and all of it was read. If the end is a sequence number, remove it.',
  },
};

/** The lines of a member however it was transferred: as text, as EBCDIC records or stream, or in an XMIT file. */
export function readMember(content: Uint8Array, options: MemberOptions): Member {
  const bytes = Buffer.from(content.buffer, content.byteOffset, content.length);
  const page = options.codePage ?? options.declaredCodePage ?? DEFAULT_CODE_PAGE;
  const received = isXmit(bytes) ? memberOfXmit(bytes, options, page) : undefined;
  if (!received && options.member !== undefined) {
    throw new FanoutError(`${options.name} is not a library, so it has no member ${printable(options.member)}.`, {
      mend: 'A library is a folder with a file for each member, or an XMIT file.',
    });
  }
  const name = received?.name ?? options.name;
  const transferred = received ? fromRecords(received.records, page) : readTransferred(bytes, name, page);
  const meaningful = options.withoutComment ?? ((line: string): string => line);

  const unnumbered = withoutSequenceNumbers(transferred.lines, transferred.cards);
  const notices = unnumbered.flatMap(({ text, doubt }, index): MemberNotice[] => {
    const place = { member: name, line: index + 1 };
    const found: MemberNotice[] = [];
    if (doubt && meaningful(transferred.lines[index]!).trimEnd().length > Math.min(text.length, doubt.column - 1)) {
      found.push({ ...DOUBTS[doubt.kind], ...place, column: doubt.column });
    }
    const newline = transferred.encoding === 'EBCDIC' ? text.search(/[\n\x85]/) : -1;
    if (newline >= 0) {
      const warning = 'The record holds a newline byte, which does not end it.';
      found.push({ id: 'FOM006W', ...place, column: newline + 1, text: warning });
    }
    return found;
  });
  const lines = unnumbered.map(({ text }) => text);
  const guess = encodingNotice(transferred.encoding, lines.map(meaningful), page, options);
  if (guess) notices.unshift({ ...guess, member: name });
  return { name, ebcdic: transferred.encoding === 'EBCDIC', lines, notices };
}

/** Points at the first character whose meaning rests on a guess. It is not shown, since it may be in a password. */
function encodingNotice(
  encoding: Transferred['encoding'],
  lines: readonly string[],
  page: CodePage,
  options: MemberOptions,
): Omit<MemberNotice, 'member'> | undefined {
  if (encoding === 'Windows-1252') {
    const place = firstPlace(lines, (character) => character > '\x7f');
    const text = 'The text is not UTF-8, and was read as Windows-1252. This character depends on the code page';
    return place && { id: 'FOM007W', ...place, text: `${text}: save the file as UTF-8.` };
  }
  if (encoding !== 'EBCDIC' || options.codePage) return undefined;
  const variant = variantCharacters(page);
  const place = firstPlace(lines, (character) => variant.has(character));
  if (!place) return undefined;
  const text = `This character depends on the EBCDIC code page. The member was read as ${page.name}`;
  return options.declaredCodePage
    ? { id: 'FOM002I', ...place, text: `${text}, as its CODEPAGE statement says.` }
    : { id: 'FOM001W', ...place, text: `${text}, since none was given with --codepage or CODEPAGE.` };
}

function firstPlace(
  lines: readonly string[],
  wanted: (character: string) => boolean,
): { line: number; column: number } | undefined {
  for (const [index, line] of lines.entries()) {
    const offset = [...line].findIndex(wanted);
    if (offset >= 0) return { line: index + 1, column: offset + 1 };
  }
  return undefined;
}

/** The characters of `page` whose bytes mean something else in another page. */
function variantCharacters(page: CodePage): Set<string> {
  const bytes = Uint8Array.from({ length: 256 }, (_, byte) => byte);
  const others = CCSIDS.map((ccsid) => codePage(ccsid, { swapNewline: page.swapNewline }).decode(bytes));
  return new Set(
    [...page.decode(bytes)].filter((character, byte) => others.some((other) => other[byte] !== character)),
  );
}
