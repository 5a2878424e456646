// "fanout admin directory check": tries the directory as the core would, and says what is wrong. It changes nothing.
import { silentLog } from '../../../support/log.js';
import { LdapDirectory } from '../../directory/ldap/ldap-directory.js';
import type { UserDirectory } from '../../directory/model/directory.js';
import { openDirectory } from '../../directory/open.js';
import { loadCoreSettings } from '../../settings/settings.js';
import type { Admin } from '../admin.js';
import { changesCheck, referralsCheck } from './changes.js';
import { failureOf, type DirectoryCheck, type DirectoryCheckContext, type DirectoryFinding } from './check.js';
import { attributesCheck, pagingCheck, policyCheck } from './entries.js';
import { rulesCheck } from './rules.js';
import { baseCheck, bindCheck, connectCheck } from './servers.js';

/** In order. Once no server is left in the context's `urls`, the rest are not tried. */
const DIRECTORY_CHECKS: readonly DirectoryCheck[] = [
  connectCheck,
  bindCheck,
  baseCheck,
  pagingCheck,
  attributesCheck,
  policyCheck,
  rulesCheck,
  changesCheck,
  referralsCheck,
];

export interface NamedFinding extends DirectoryFinding {
  readonly check: string;
}

export interface DirectoryCheckReport {
  readonly format: 1;
  /** Whether nothing failed. There may be warnings. */
  readonly ok: boolean;
  readonly findings: readonly NamedFinding[];
}

export async function checkDirectory(admin: Admin): Promise<DirectoryCheckReport> {
  const { site } = admin;
  const core = loadCoreSettings(site);
  const { directory: settings } = core;
  let directory: UserDirectory | undefined;
  let findings: NamedFinding[];
  try {
    directory = await openDirectory(settings, site, silentLog);
    findings =
      directory instanceof LdapDirectory && settings.type === 'ldap'
        ? await runChecks({ core, settings, directory, admin, urls: new Set(settings.urls) })
        : [await countEmbedded(directory)];
  } catch (error) {
    findings = [{ check: 'files', ...failureOf(error) }];
  } finally {
    await directory?.close();
  }
  return { format: 1, ok: findings.every(({ status }) => status !== 'failed'), findings };
}

async function runChecks(context: DirectoryCheckContext): Promise<NamedFinding[]> {
  const all: NamedFinding[] = [];
  for (const check of DIRECTORY_CHECKS) {
    const findings: DirectoryFinding[] =
      context.urls.size === 0
        ? [{ status: 'not tried', text: 'An earlier failure must be fixed first.' }]
        : await check.run(context).catch((error: unknown) => [failureOf(error)]);
    all.push(...findings.map((finding) => ({ check: check.name, ...finding })));
  }
  return all;
}

async function countEmbedded(directory: UserDirectory): Promise<NamedFinding> {
  let count = 0;
  for await (const page of directory.enumerate({ kind: 'container', dn: '' }, [])) count += page.length;
  return { check: 'files', status: 'ok', text: `Read the embedded directory. Users and groups: ${count}.` };
}
