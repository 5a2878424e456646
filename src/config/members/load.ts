import { statSync } from 'node:fs';
import { basename, parse } from 'node:path';
import { memberInFolder } from '../../datasets/library.js';
import { readMember, type Member, type MemberOptions } from '../../datasets/member.js';
import { formatNotice, severityOf, type MemberNotice } from '../../datasets/notices.js';
import type { CodePage } from '../../protocol/ebcdic.js';
import { FanoutError, printable } from '../../support/errors.js';
import { fileError, readFileOrExplain } from '../../support/files.js';
import type { Site } from '../../support/site.js';
import { systemClock } from '../../support/time.js';
import type { IdleStatement, MemberDraft } from '../syntax/draft.js';
import { idleWithin, inWrongMember, type WrittenMember } from './idle.js';
import { parseLines } from './parse.js';
import { guessPurpose, type MemberPurpose } from './purpose.js';
import { withoutComment } from '../syntax/words.js';

export interface Configuration extends WrittenMember {
  /** The member's name, such as ASCPRM00. */
  readonly member: string;
  /** Undefined if it is not known which of the two members this is. */
  readonly purpose: MemberPurpose | undefined;
  /** The first words of the statements that have no effect. */
  readonly hidden: readonly string[];
  /** Warnings and information, in the order of their lines. */
  readonly notices: readonly MemberNotice[];
}

export interface LoadOptions {
  /** The page of an EBCDIC member. Default: the one that its CODEPAGE statement names, else IBM1047. */
  readonly codePage?: CodePage | undefined;
  /** Which member, if the path is a library. Default: the one named as the file is, else ASCPRM00. */
  readonly member?: string | undefined;
  /** Which of the two members it is. With none, no statement is taken to be in the wrong one. */
  readonly purpose?: MemberPurpose | 'guess' | undefined;
}

/** The member has errors. The message lists them all, with the warnings, which may explain them. */
export class ConfigurationError extends FanoutError {
  constructor(
    readonly member: string,
    readonly notices: readonly MemberNotice[],
  ) {
    const errors = notices.filter((notice) => severityOf(notice) === 'error').length;
    const shown = notices.filter((notice) => severityOf(notice) !== 'info').map(formatNotice);
    super([`${printable(member)} has ${errors} ${errors === 1 ? 'error' : 'errors'}.`, ...shown].join('\n'), {
      mend: 'Correct the member, and test it with "fanout config check".',
    });
  }
}

const DEFAULT_MEMBER = 'ASCPRM00';
/** Each says that the cores of the other member are missing, which is as it should be. */
const NOT_FOR = { ASCPRMxx: 'CFGP002I', ASAMCONF: 'CFGP003I' } as const;

/** Member ASCPRMxx of the site's ASCPARMS, which is a folder or an XMIT file of the library. */
export function loadMember(site: Site, suffix = '00'): Configuration {
  if (!/^[A-Z0-9#$@]{2}$/i.test(suffix)) {
    throw new FanoutError(`"${printable(suffix)}" is not the suffix of a member ASCPRMxx.`, {
      mend: 'Give two letters or digits, such as 01.',
    });
  }
  return loadFile(site.ascparms, { member: `ASCPRM${suffix.toUpperCase()}`, purpose: 'ASCPRMxx' });
}

/** A member in any form, or one out of a library: a folder or an XMIT file. */
export function loadFile(path: string, { codePage, member, purpose }: LoadOptions = {}): Configuration {
  if (isFolder(path)) {
    const wanted = member?.toUpperCase() ?? DEFAULT_MEMBER;
    return load(
      readFileOrExplain(memberInFolder(path, wanted)),
      { name: wanted, codePage, likelyMembers: [wanted] },
      purpose,
    );
  }
  const likelyMembers = [parse(path).name, DEFAULT_MEMBER];
  return load(readFileOrExplain(path), { name: basename(path), codePage, member, likelyMembers }, purpose);
}

export function loadText(text: string, member = DEFAULT_MEMBER, purpose?: LoadOptions['purpose']): Configuration {
  return load(Buffer.from(text), { name: member }, purpose);
}

function load(bytes: Buffer, options: MemberOptions, given: LoadOptions['purpose']): Configuration {
  const read = (declaredCodePage?: CodePage): [Member, MemberDraft] => {
    const member = readMember(bytes, { ...options, declaredCodePage, withoutComment });
    return [member, parseLines(member.lines, member.name)];
  };
  let [member, draft] = read();
  // A CODEPAGE statement reads the same in every page, so a first reading finds the page for the second.
  if (member.ebcdic && !options.codePage && draft.places.has('CODEPAGE'))
    [member, draft] = read(draft.settings.codePage);

  const { settings, written } = draft;
  const purpose = given === 'guess' ? guessPurpose(member.name, written) : given;
  const misplaced = purpose ? inWrongMember(draft, purpose) : [];
  // Advice on a statement is beside the point until it is in its member.
  const misplacedLines = new Set(misplaced.map(({ place }) => place?.line));
  const stands = (notice: MemberNotice): boolean =>
    severityOf(notice) === 'error' || !(misplacedLines.has(notice.line) || (purpose && notice.id === NOT_FOR[purpose]));
  const notices = [...member.notices, ...draft.notices.filter(stands)].sort(byPlace);
  if (notices.some((notice) => severityOf(notice) === 'error')) throw new ConfigurationError(member.name, notices);
  const idle = [...draft.idle, ...idleWithin(draft, systemClock.now())];
  const configuration = { member: member.name, purpose, settings, written, hidden: [], notices };
  return withIdle(configuration, [...misplaced, ...idle.filter(({ place }) => !misplacedLines.has(place?.line))]);
}

/** Adds a notice for each, and takes it off the statements in force. One reason for a statement is enough. */
export function withIdle(configuration: Configuration, found: readonly IdleStatement[]): Configuration {
  const { member, hidden, notices } = configuration;
  const added = new Map<string, MemberNotice>();
  for (const { id, text, place, hides } of found) {
    const key = `${place?.line} ${hides}`;
    if (text !== undefined && !added.has(key)) added.set(key, { id, member, ...place, text });
  }
  return {
    ...configuration,
    hidden: [...hidden, ...found.flatMap(({ hides }) => hides ?? [])],
    notices: [...notices, ...added.values()].sort(byPlace),
  };
}

/** Notices about the whole member come last. */
function byPlace(a: MemberNotice, b: MemberNotice): number {
  const last = Number.MAX_SAFE_INTEGER;
  return (a.line ?? last) - (b.line ?? last) || (a.column ?? 0) - (b.column ?? 0);
}

function isFolder(path: string): boolean {
  try {
    return statSync(path).isDirectory();
  } catch (cause) {
    throw fileError('read', path, cause);
  }
}
