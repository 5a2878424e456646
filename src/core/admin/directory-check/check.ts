// What a check of the directory is given, and what it finds.
import { FanoutError, messageOf } from '../../../support/errors.js';
import type { LdapDirectory } from '../../directory/ldap/ldap-directory.js';
import type { LdapSettings } from '../../directory/ldap/settings.js';
import type { CoreSettings } from '../../settings/settings.js';
import type { Admin } from '../admin.js';

export interface DirectoryCheckContext {
  readonly core: CoreSettings;
  readonly settings: LdapSettings;
  readonly directory: LdapDirectory;
  readonly admin: Admin;
  /** The servers that the checks so far have found usable. A check removes one that fails it. */
  readonly urls: Set<string>;
}

export interface DirectoryFinding {
  readonly status: 'ok' | 'warning' | 'failed' | 'not tried';
  readonly text: string;
  /** With a warning or a failure. */
  readonly fix?: string | undefined;
  /** What it is about, for a script. */
  readonly url?: string;
  readonly attribute?: string;
}

/** It only reads. If it throws, that is reported as its failure. */
export interface DirectoryCheck {
  readonly name: string;
  run(context: DirectoryCheckContext): Promise<DirectoryFinding[]>;
}

export function failureOf(error: unknown, fix?: string): DirectoryFinding {
  if (error instanceof FanoutError) return { status: 'failed', text: error.text, fix: fix ?? error.mend };
  return { status: 'failed', text: messageOf(error), fix };
}
