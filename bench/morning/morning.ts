// A morning's logons: each user once, against OpenLDAP, beside FreeRADIUS. docs/performance.md has the method.
import { LdapSite } from './ldap-site.js';
import { LoadGenerator } from './measure.js';
import { burst, catchUp, firstLogons, radius, type MorningRun } from './first-logons.js';
import { duringSync, large, postgres, repeatChecks } from './other-sites.js';
import { MorningTable } from './table.js';

export interface MorningOptions {
  /** Default: all. */
  readonly rows?: readonly string[] | undefined;
  /** The larger rows have 10 and 20 times as many. */
  readonly users: number;
  readonly rounds: number;
  /** A built checkout of an earlier version, for the repeat checks. */
  readonly earlier?: string | undefined;
}

export const MORNING_ROWS: Record<string, (run: MorningRun) => Promise<void>> = {
  radius,
  logon: firstLogons,
  burst,
  postgres,
  'catch-up': catchUp,
  sync: duringSync,
  large,
  repeat: repeatChecks,
};

export async function morning({ rows = Object.keys(MORNING_ROWS), ...options }: MorningOptions): Promise<object> {
  const [table, load] = [new MorningTable(), new LoadGenerator()];
  let site: LdapSite | undefined;
  const usualSite = async (): Promise<LdapSite> => (site ??= await LdapSite.create(options.users));
  try {
    for (const row of rows) await MORNING_ROWS[row]!({ ...options, table, load, usualSite });
  } finally {
    // What was measured before a failure is still shown.
    console.log(`\n${table.toString()}`);
    load.stop();
    await site?.slapd.close();
  }
  return { morning: table };
}
