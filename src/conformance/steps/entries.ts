// What cases expect of the ENTRY that answers a LOGON.
import { check } from '../run/case.js';
import { checkCode } from '../run/expect.js';
import type { ReturnName } from '../wire/messages.js';
import type { ObservedFrame } from '../wire/observation.js';

export function checkEntry(entry: ObservedFrame, code: ReturnName, decidedBy: 'directory' | 'local'): void {
  checkCode(entry, code);
  check(entry.fields.decidedBy === decidedBy, `decidedBy ${decidedBy}`, entry);
}

export function checkRefused(entry: ObservedFrame): void {
  check(entry.name === 'ENTRY' && entry.fields.code !== 0, 'an ENTRY with a code other than 0', entry);
}
