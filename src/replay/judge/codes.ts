// Where the spec lets a core or gateway choose among return codes.
import type { Message } from '../../protocol/messages.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import { InvalidDnError, parseDn, parseDotted } from '../../support/dn.js';

const { AS_OK, AS_NO, AS_NOAGENT, AS_REVOKED, AS_INTRUDER, AS_INVALIDARGS, AS_INVALIDOBJ } = ReturnCode;
const { AS_PASSDUPLICATE, AS_PASSTOOSHORT, AS_ATTRNOTFOUND, AS_INVALIDREQ } = ReturnCode;

/** The message with which this project's gateway passes on a core's code 5. With any other, the logonid was at fault. */
const DISABLED_IN_DIRECTORY = 'FOG107E';

/** The codes that may answer the request, given that `recorded` did. `disabled` has users' names, in lower case. */
export function allowedCodes(request: Message, recorded: number, disabled: ReadonlySet<string>): number[] {
  const either = (...codes: number[]): number[] => (codes.includes(recorded) ? codes : []);
  const alternatives = (): number[] => {
    if ('newPassword' in request && (recorded === AS_PASSDUPLICATE || recorded === AS_PASSTOOSHORT))
      return [AS_INVALIDREQ]; // AUT-13
    if (request.type === 'resetPassword')
      return recorded === AS_OK && disabled.has(request.user.toLowerCase()) ? [AS_INVALIDREQ] : []; // AUT-25
    if ('password' in request) {
      if (request.user === '' || ('newPassword' in request && request.newPassword === '')) return [];
      if (request.password === '') return either(AS_NO, AS_INVALIDARGS); // AUT-6
      return recorded === AS_NO && disabled.has(request.user.toLowerCase()) ? [AS_REVOKED] : []; // AUT-4
    }
    if (objectsOf(request).some(namesNothing)) return either(AS_INVALIDARGS, AS_INVALIDOBJ); // DIR-5
    if (request.type === 'readAttribute') {
      // DIR-6, DIR-7: a core publishes what else it likes, but for passwords.
      return /^home directory$|password|pwd|^[\d.]*$/i.test(request.attribute) ? [] : either(AS_OK, AS_ATTRNOTFOUND);
    }
    if (request.type !== 'rights') return [];
    // DIR-8: a directory may be unable to say, or may not know the attribute.
    if (recorded === AS_INVALIDREQ || recorded === AS_ATTRNOTFOUND)
      return [AS_OK, AS_NO, AS_ATTRNOTFOUND, AS_INVALIDREQ];
    if (recorded !== AS_OK && recorded !== AS_NO) return [];
    return /^(All Attributes|Entry|SMS) Rights$/i.test(request.attribute)
      ? [AS_INVALIDREQ]
      : [AS_ATTRNOTFOUND, AS_INVALIDREQ];
  };
  return [...new Set([recorded, ...alternatives()])];
}

/** GWY-5 and GWY-6 fix the code of an ENTRY. Of any other refusal the spec asks only that it is one. */
export function isCodeOfEntryFixed(request: Message<'logon'>, recorded: Message<'entry'>): boolean {
  const { code, decidedBy, messages, newPasswordNeeded } = recorded;
  if (code === AS_OK || request.password === '') return true;
  if (decidedBy !== 'directory' || newPasswordNeeded) return false;
  return code === AS_NO || code === AS_INTRUDER || messages.some(({ id }) => id === DISABLED_IN_DIRECTORY);
}

/** "Denied" and "unavailable" never mix. GWY-16, which asks for code 3, is a SHOULD. */
export function isRefusalLike(recorded: number, actual: number): boolean {
  return actual !== AS_OK && (actual !== AS_NOAGENT || recorded === AS_NOAGENT);
}

function objectsOf(request: Message): string[] {
  if (request.type === 'groupMembers') return [request.group];
  if (request.type === 'rights') return [request.trustee, request.object];
  return request.type === 'securityEquals' || request.type === 'readAttribute' ? [request.object] : [];
}

/** Whether it is empty, or looks like a DN and is none. */
function namesNothing(object: string): boolean {
  try {
    if (object.startsWith('.')) parseDotted(object);
    else if (object.includes('=')) parseDn(object);
    return object === '';
  } catch (error) {
    if (error instanceof InvalidDnError) return true;
    throw error;
  }
}
