import { statSync } from 'node:fs';
import { basename, parse } from 'node:path';
import { memberInFolder } from '../../datasets/library.js';
import { readMember, type Member, type MemberOptions } from '../../datasets/member.js';
import { formatNotice, severityOf, type MemberNotice } from '../../datasets/notices.js';
import type { CodePage } from '../../protocol/ebcdic.js';
import { FanoutError, printable } from '../../support/errors.js';
import { fileError, readFileOrExplain } from '../../support/files.js';
import type { Site } from '../../support/site.js';
import type { MemberDraft } from '../syntax/draft.js';
import { parseLines } from './parse.js';
import type { MemberSettings } from '../settings.js';
import { withoutComment } from '../syntax/words.js';

export interface Configuration {
  /** The member's name, such as ASCPRM00. */
  readonly member: string;
  readonly settings: MemberSettings;
  /** Warnings and information, in the order of their lines. */
  readonly notices: readonly MemberNotice[];
}

export interface LoadOptions {
  /** The page of an EBCDIC member. Default: the one that its CODEPAGE statement names, else IBM1047. */
  readonly codePage?: CodePage | undefined;
  /** Which member, if the path is a library. Default: the one named as the file is, else ASCPRM00. */
  readonly member?: string | undefined;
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

/** Member ASCPRMxx of the site's ASCPARMS, which is a folder or an XMIT file of the library. */
export function loadMember(site: Site, suffix = '00'): Configuration {
  if (!/^[A-Z0-9#$@]{2}$/i.test(suffix)) {
    throw new FanoutError(`"${printable(suffix)}" is not the suffix of a member ASCPRMxx.`, {
      mend: 'Give two letters or digits, such as 01.',
    });
  }
  return loadFile(site.ascparms, { member: `ASCPRM${suffix.toUpperCase()}` });
}

/** A member in any form, or one out of a library: a folder or an XMIT file. */
export function loadFile(path: string, { codePage, member }: LoadOptions = {}): Configuration {
  if (isFolder(path)) {
    const wanted = member?.toUpperCase() ?? DEFAULT_MEMBER;
    return load(readFileOrExplain(memberInFolder(path, wanted)), { name: wanted, codePage, likelyMembers: [wanted] });
  }
  const likelyMembers = [parse(path).name, DEFAULT_MEMBER];
  return load(readFileOrExplain(path), { name: basename(path), codePage, member, likelyMembers });
}

export function loadText(text: string, member = DEFAULT_MEMBER): Configuration {
  return load(Buffer.from(text), { name: member });
}

function load(bytes: Buffer, options: MemberOptions): Configuration {
  const read = (declaredCodePage?: CodePage): [Member, MemberDraft] => {
    const member = readMember(bytes, { ...options, declaredCodePage, withoutComment });
    return [member, parseLines(member.lines, member.name)];
  };
  let [member, draft] = read();
  // A CODEPAGE statement reads the same in every page, so a first reading finds the page for the second.
  if (member.ebcdic && !options.codePage && draft.places.has('CODEPAGE'))
    [member, draft] = read(draft.settings.codePage);

  const notices = [...member.notices, ...draft.notices].sort(byPlace);
  if (notices.some((notice) => severityOf(notice) === 'error')) throw new ConfigurationError(member.name, notices);
  return { member: member.name, settings: draft.settings, notices };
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
