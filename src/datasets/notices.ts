import { printable } from '../support/errors.js';
import type { MessageId } from '../support/message-ids.js';

/** Something to tell about a member. The last letter of the id is the severity: I, W or E. */
export interface MemberNotice {
  readonly id: MessageId;
  readonly member: string;
  /** From 1. Absent where the notice concerns the whole member. */
  readonly line?: number;
  readonly column?: number;
  /** Never holds a key or a password. */
  readonly text: string;
}

export function severityOf(notice: MemberNotice): 'info' | 'warn' | 'error' {
  if (notice.id.endsWith('E')) return 'error';
  return notice.id.endsWith('W') ? 'warn' : 'info';
}

/** The notice without its id, for a log entry that has the id in a field of its own. */
export function noticeText({ member, line, column, text }: MemberNotice): string {
  const place = [member, line && `line ${line}`, column && `column ${column}`].filter(Boolean).join(', ');
  return printable(`${place}: ${text}`);
}

export function formatNotice(notice: MemberNotice): string {
  return `${notice.id} ${noticeText(notice)}`;
}
