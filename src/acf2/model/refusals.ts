// System entry's refusals, each with its message.
import type { Bar, EntryResult } from './host.js';
import { refusalFor, WRONG_PASSWORD, WRONG_PHRASE } from './messages.js';
import { isName } from './names.js';
import { kindOf } from './password-rules.js';
import { quoted } from './values.js';

export function wrongPassword(password: string): EntryResult {
  const message = kindOf(password) === 'phrase' ? WRONG_PHRASE : WRONG_PASSWORD;
  return { allowed: false, reason: 'wrongPassword', message };
}

export function barred(bar: Bar, logonid: string): EntryResult {
  return { allowed: false, reason: bar, message: refusalFor(bar, isName(logonid) ? logonid : quoted(logonid)) };
}
