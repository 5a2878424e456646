// The password policy control (draft-behera-ldap-password-policy), which tells why a bind or a change was refused.
import { Control, type BerReader } from 'ldapts';
import { PASSWORD_POLICY_ERRORS, type PasswordPolicyResponse } from './presets/operations.js';

const OID = '1.3.6.1.4.1.42.2.27.8.5.1';
const TAG = { warning: 0xa0, timeBeforeExpiration: 0x80, error: 0x81 };

/** Sent empty. ldapts fills it in from the server's answer. */
export class PasswordPolicyControl extends Control implements PasswordPolicyResponse {
  error: PasswordPolicyResponse['error'];
  secondsLeft: number | undefined;
  graceLogins: number | undefined;

  constructor() {
    super(OID);
  }

  protected override parseControl(reader: BerReader): void {
    if (reader.readSequence() === null) return;
    if (reader.peek() === TAG.warning) {
      reader.readSequence(TAG.warning);
      const tag = reader.peek() ?? 0;
      this[tag === TAG.timeBeforeExpiration ? 'secondsLeft' : 'graceLogins'] = reader.readTag(tag) ?? undefined;
    }
    if (reader.peek() === TAG.error) this.error = PASSWORD_POLICY_ERRORS[reader.readTag(TAG.error) ?? -1];
  }
}
