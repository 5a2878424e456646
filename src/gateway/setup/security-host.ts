import { existsSync } from 'node:fs';
import { EmbeddedAcf2 } from '../../acf2/embedded/embedded-acf2.js';
import type { Acf2Host } from '../../acf2/model/host.js';
import { openZosmfHost } from '../../acf2/zosmf/host.js';
import { RemoteState } from '../../acf2/remote/saved-state.js';
import type { ZosmfOptions } from '../../acf2/zosmf/options.js';
import { loadFile } from '../../config/members/load.js';
import { DEFAULT_SETTINGS, type MemberSettings, type ZosmfSettings } from '../../config/settings.js';
import { certificatesAsPem } from '../../support/certificates.js';
import { FanoutError } from '../../support/errors.js';
import { readFileOrExplain } from '../../support/files.js';
import type { Log } from '../../support/log.js';
import type { PasswordHasher } from '../../support/passwords.js';
import type { Site } from '../../support/site.js';

/** The one place that chooses the security database of a site. `given` takes the place of its ASAMCONF. */
export function openSecurityHost(site: Site, log: Log, given?: MemberSettings, hasher?: PasswordHasher): Acf2Host {
  const database = EmbeddedAcf2.open(site.database('acf2'), { log, hasher });
  try {
    const { isMirror } = new RemoteState(database.store.connection);
    const settings = given ?? loadAsamconf(site, isMirror);
    // With an ASAMCONF that cannot be read, nothing is dropped.
    const days = (settings ?? (existsSync(site.asamconf) ? undefined : DEFAULT_SETTINGS))?.acf2ChangeDays;
    database.store.changes.keepDays = days === 0 ? undefined : days;
    database.store.archiveDays = settings?.acf2ArchiveDays ?? 0;
    // A mirror has the roles of just one SYSID, and the host does the archiving.
    if (settings)
      database.store.conventions = settings.zosmf ? {} : { sysid: settings.acf2Sysid, archive: settings.acf2Archive };
    if (settings?.zosmf) return openZosmfHost(database, zosmfOptions(site, settings, settings.zosmf, log));
    if (!isMirror) return database;
    // Events would be acknowledged without reaching the host, and logons judged by a stale copy.
    throw new FanoutError(
      { id: 'FOZ062E', text: `${site.database('acf2')} mirrors a real host, but there is no ZOSMF statement.` },
      {
        mend: 'Put the statement back. For an embedded ACF2, make another site.',
      },
    );
  } catch (error) {
    database.close();
    throw error;
  }
}

/** What ZOSMF.CA names, if the site has a real host. */
export function hostAuthorityFile(site: Site): string | undefined {
  return loadAsamconf(site, false)?.zosmf?.ca;
}

/** A fault in it is the Receiver's to report, and must not stop logons, unless it hides the way to a real host. */
function loadAsamconf(site: Site, isMirror: boolean): MemberSettings | undefined {
  try {
    return existsSync(site.asamconf) ? loadFile(site.asamconf).settings : undefined;
  } catch (error) {
    if (isMirror) throw error;
    return undefined;
  }
}

export function zosmfOptions(site: Site, settings: MemberSettings, zosmf: ZosmfSettings, log: Log): ZosmfOptions {
  const { user, passwordFile, ca } = zosmf;
  if (user === undefined || passwordFile === undefined) {
    throw new FanoutError(
      { id: 'FOZ061E', text: 'ZOSMF needs ZOSMF.USER and ZOSMF.PASSWORDFILE.' },
      {
        mend: 'Name the logonid that submits the jobs, and a file that holds its password.',
      },
    );
  }
  return {
    ...zosmf,
    user,
    passwordFile: site.path(passwordFile),
    ca: ca === undefined ? undefined : readAuthority(site.path(ca)),
    jobCards: settings.jobCards,
    codePage: settings.codePage,
    dateOrder: settings.acf2DateFormat,
    sysid: settings.acf2Sysid,
    archive: settings.acf2Archive,
    lockFile: site.path('data', 'zosmf.lock'),
    keyFile: site.path('certs', 'zosmf.key'),
    log,
  };
}

function readAuthority(path: string): string {
  return certificatesAsPem(readFileOrExplain(path), `ZOSMF.CA ${path}`, 'FOZ061E');
}
