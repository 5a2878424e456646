import { FanoutError } from '../../support/errors.js';
import type { CodedMessage, MessageId } from '../../support/message-ids.js';
import type { AcfMessage, Bar } from './host.js';

/** A command that ACF2 refuses. It has changed nothing. */
export class AcfError extends FanoutError {
  declare readonly id: MessageId;

  constructor(message: CodedMessage) {
    super(message);
  }
}

// An ACF id appears only where a public source confirms it.
const BARS: Readonly<Record<Bar, readonly [id: MessageId, text: string]>> = {
  missing: ['ACF01004', 'NOT FOUND'],
  cancelled: ['FOA001E', 'CANCELLED'],
  suspended: ['FOA002E', 'SUSPENDED'],
  expired: ['ACF01014', 'EXPIRED'],
  inactive: ['FOA003E', 'NOT YET ACTIVE'],
  stc: ['ACF01030', 'IS FOR STARTED TASKS ONLY'],
  restricted: ['FOA004E', 'IS RESTRICTED TO BATCH'],
  locked: ['ACF01013', 'LOCKED BY PASSWORD VIOLATIONS'],
};

export function refusalFor(bar: Bar, logonid: string): AcfMessage {
  const [id, text] = BARS[bar];
  return { id, text: `LOGONID ${logonid} ${text}` };
}

export const NO_STORED_PASSWORD: AcfMessage = {
  id: 'FOA014E',
  text: 'THE DIRECTORY IS NOT AVAILABLE, AND NO PASSWORD IS STORED HERE; TRY AGAIN LATER',
};
export const WRONG_PASSWORD: AcfMessage = { id: 'ACF01012', text: 'PASSWORD NOT MATCHED' };
export const WRONG_PHRASE: AcfMessage = { id: 'ACF01005', text: 'PASSWORD PHRASE NOT MATCHED' };
export const PASSWORD_EXPIRED: AcfMessage = { id: 'ACF01017', text: 'PASSWORD HAS EXPIRED' };
export const PASSWORD_CHANGED: AcfMessage = { id: 'FOA005I', text: 'PASSWORD CHANGED' };

export function expiryWarning(daysLeft: number): AcfMessage {
  return { id: 'FOA006W', text: `PASSWORD EXPIRES IN ${daysLeft} ${daysLeft === 1 ? 'DAY' : 'DAYS'}` };
}

/** Something that a real ACF2 takes and this one does not model. It is skipped, and shows in the exit status. */
export class UnsupportedError extends AcfError {
  constructor(what: string) {
    super({ id: 'FOA030W', text: `Unsupported, and skipped: ${what}.` });
  }
}

export function syntaxError(text: string): AcfError {
  return new AcfError({ id: 'FOA025E', text });
}
