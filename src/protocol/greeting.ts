// The two frames that open a connection, and what each side checks in them.
import { DesCipher } from './des.js';
import { findCodePage, type CodePage } from './ebcdic.js';
import { ProtocolError } from './errors.js';
import type { Frame } from './frame-reader.js';
import { openFrame } from './frame.js';
import { formatKey, generateKey, isWeakKey, type Random } from './keys.js';
import type { Message, Role } from './messages.js';

export const PROTOCOL_VERSION = 1;
export const MIN_IN_FLIGHT = 16;

export interface GreetingTerms {
  /** Our role, and the role that the other end's certificate gives it. */
  readonly role: Role;
  readonly peerRole: Role;
  readonly key: Uint8Array;
  readonly random: Random;
}

export interface DialerTerms extends GreetingTerms {
  readonly side: 'dialer';
  readonly codePage: CodePage;
  readonly takesQuestions?: true | undefined;
}

export interface AcceptorTerms extends GreetingTerms {
  readonly side: 'acceptor';
  readonly previousKey?: { readonly key: Uint8Array; readonly expired: boolean } | undefined;
  /** The only code page that this holder may ask for, if there is one. */
  readonly codePage?: CodePage | undefined;
  readonly maxInFlight: number;
}

export function hello({ role, codePage, takesQuestions }: DialerTerms): Message<'hello'> {
  const versions = { minVersion: PROTOCOL_VERSION, maxVersion: PROTOCOL_VERSION };
  return { type: 'hello', ...versions, role, ccsid: codePage.ccsid, takesQuestions };
}

/** Finds which of the holder's keys the HELLO frame was sent under. */
export function keyOfHello(frame: Frame, { key, previousKey }: AcceptorTerms): Uint8Array {
  if (!previousKey || opensUnder(frame, key) || !opensUnder(frame, previousKey.key)) return key;
  if (!previousKey.expired) return previousKey.key;
  throw new ProtocolError('KEY_EXPIRED', 'The previous key is past its grace period', 'KEY-8');
}

function opensUnder(frame: Frame, key: Uint8Array): boolean {
  try {
    openFrame(frame, new DesCipher(key));
    return true;
  } catch (error) {
    return error instanceof ProtocolError && error.code !== 'WRONG_KEY';
  }
}

export function answerHello(message: Message<'hello'>, terms: AcceptorTerms): Message<'welcome'> {
  const { minVersion, maxVersion, role, ccsid } = message;
  if (minVersion > PROTOCOL_VERSION || maxVersion < PROTOCOL_VERSION) {
    const text = `Versions ${minVersion} to ${maxVersion} were offered, and this end speaks ${PROTOCOL_VERSION}`;
    throw new ProtocolError('UNSUPPORTED_VERSION', text, 'GRT-4');
  }
  checkRole(role, terms, 'GRT-5');
  if (!findCodePage(ccsid)) throw new ProtocolError('UNSUPPORTED_CODE_PAGE', `CCSID ${ccsid} is not known`, 'GRT-6');
  if (terms.codePage && terms.codePage.ccsid !== ccsid) {
    const text = `CCSID ${ccsid} was asked for, and this holder is configured for ${terms.codePage.name}`;
    throw new ProtocolError('UNSUPPORTED_CODE_PAGE', text, 'GRT-6');
  }
  const sessionKey = formatKey(generateKey(terms.random));
  const { maxInFlight } = terms;
  return { type: 'welcome', version: PROTOCOL_VERSION, role: terms.role, ccsid, sessionKey, maxInFlight };
}

export function checkWelcome(message: Message<'welcome'>, terms: DialerTerms): void {
  if (message.version !== PROTOCOL_VERSION) {
    throw new ProtocolError('UNSUPPORTED_VERSION', `Version ${message.version} was not offered`, 'GRT-9');
  }
  checkRole(message.role, terms, 'GRT-9');
  if (message.ccsid !== terms.codePage.ccsid) {
    throw new ProtocolError('UNSUPPORTED_CODE_PAGE', `CCSID ${message.ccsid} was not asked for`, 'GRT-9');
  }
  if (isWeakKey(Buffer.from(message.sessionKey, 'hex'))) {
    throw new ProtocolError('MALFORMED', 'The session key is a weak key', 'GRT-9');
  }
  if (message.maxInFlight < MIN_IN_FLIGHT) {
    throw new ProtocolError('MALFORMED', `maxInFlight is below ${MIN_IN_FLIGHT}`, 'GRT-9');
  }
}

function checkRole(role: Role, { peerRole }: GreetingTerms, rule: string): void {
  if (role === peerRole) return;
  throw new ProtocolError('WRONG_ROLE', `The greeting says ${role}, and the certificate says ${peerRole}`, rule);
}
