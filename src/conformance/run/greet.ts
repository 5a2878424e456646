// The suite's own side of a correct greeting.
import { findCodePage } from '../../protocol/ebcdic.js';
import { check } from './case.js';
import { nextFrame } from './expect.js';
import type { WireValues } from '../wire/fields.js';
import { randomKey } from '../wire/frames.js';
import type { SuiteLink, FrameOverrides } from '../wire/link.js';
import type { ObservedFrame } from '../wire/observation.js';

export function helloFields(role: string, changes: WireValues = {}): WireValues {
  return { minVersion: 1, maxVersion: 1, role, ccsid: 1047, ...changes };
}

export function welcomeFields(link: SuiteLink, changes: WireValues = {}): WireValues {
  return {
    version: 1,
    role: 'core',
    ccsid: link.greeting.ccsid,
    sessionKey: randomKey(),
    maxInFlight: 256,
    ...changes,
  };
}

export async function sendHello(
  link: SuiteLink,
  fields: WireValues,
  overrides?: FrameOverrides,
): Promise<ObservedFrame> {
  link.send('HELLO', fields, overrides);
  const welcome = await nextFrame(link, 'WELCOME');
  link.page = findCodePage(Number(fields.ccsid)) ?? link.page;
  return welcome;
}

export async function receiveHello(link: SuiteLink): Promise<ObservedFrame> {
  const hello = await nextFrame(link, 'HELLO');
  const page = findCodePage(hello.fields.ccsid ?? 0);
  check(page !== undefined, 'a CCSID that the spec lists', hello);
  link.page = page;
  return hello;
}

/** The bytes of a WELCOME. The link then reads under the session key in it. */
export function buildWelcome(link: SuiteLink, fields: WireValues, overrides?: FrameOverrides): Buffer {
  if (Buffer.isBuffer(fields.sessionKey) && fields.sessionKey.length === 8) link.sessionKey = fields.sessionKey;
  return link.build('WELCOME', fields, overrides);
}

export function sendWelcome(link: SuiteLink, changes: WireValues = {}): void {
  link.write(buildWelcome(link, welcomeFields(link, changes)));
  link.resume();
}
