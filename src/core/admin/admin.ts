import type { Log } from '../../support/log.js';
import type { Site } from '../../support/site.js';
import type { Clock } from '../../support/time.js';
import type { ModelPage } from '../model/census.js';
import type { Model } from '../model/model.js';
import { Administrators } from './authentication/administrators.js';
import { searchAuditLog, type AuditEntry } from './audit/audit-log.js';
import type { AuditFilter } from './audit/filter.js';
import { CertificateAdmin } from './operations/certificates.js';
import { AuditedChanges, searchChanges, type AdminActor, type ChangeRecord } from './audit/changes.js';
import { ExclusionAdmin, SearchAdmin, SetAdmin } from './operations/coverage.js';
import { DeletionAdmin } from './operations/deletions.js';
import { EventAdmin } from './operations/events.js';
import { overviewOf, type Overview } from './operations/overview.js';
import { PlatformAdmin } from './operations/platforms.js';
import type { CoreDirectory } from './operations/site-directory.js';
import { LookUps } from './look-up/look-ups.js';
import { Previews } from './preview/previews.js';
import { TokenAdmin } from './authentication/tokens.js';
import { TrawlAdmin } from './operations/trawls.js';
import { UserReports } from './users/user-reports.js';

export interface AdminOptions {
  readonly site: Site;
  readonly model: Model;
  readonly audit: Log;
  readonly clock?: Clock | undefined;
  /** In a running core. Elsewhere, a preview or a look-up opens the site's directory for itself. */
  readonly coreDirectory?: CoreDirectory;
}

/** What one actor can do to a site. The command line and the web interface have nothing else. */
export class Admin {
  readonly site: Site;
  readonly changes: AuditedChanges;
  readonly searches: SearchAdmin;
  readonly exclusions: ExclusionAdmin;
  readonly sets: SetAdmin;
  readonly lookUps: LookUps;
  readonly previews: Previews;
  readonly platforms: PlatformAdmin;
  readonly census: Model['census'];
  readonly adoptions: Pick<Model['adoptions'], 'list' | 'search'>;
  readonly logons: Pick<Model['logons'], 'counts'>;
  readonly users: UserReports;
  readonly trawls: TrawlAdmin;
  readonly deletions: DeletionAdmin;
  readonly events: EventAdmin;
  readonly administrators: Administrators;
  readonly tokens: TokenAdmin;
  readonly certificates: CertificateAdmin;

  constructor({ site, model, audit, clock, coreDirectory }: AdminOptions, actor: AdminActor) {
    const changes = new AuditedChanges(model, actor, audit, clock);
    this.site = site;
    this.changes = changes;
    this.searches = new SearchAdmin(changes);
    this.exclusions = new ExclusionAdmin(changes);
    this.sets = new SetAdmin(changes);
    this.lookUps = new LookUps(model, site, coreDirectory);
    this.previews = new Previews(changes, site, coreDirectory);
    this.platforms = new PlatformAdmin(changes);
    this.census = model.census;
    this.adoptions = model.adoptions;
    this.logons = model.logons;
    this.users = new UserReports(model, site, coreDirectory);
    this.trawls = new TrawlAdmin(changes);
    this.deletions = new DeletionAdmin(changes);
    this.events = new EventAdmin(changes);
    this.administrators = new Administrators(changes);
    this.tokens = new TokenAdmin(changes);
    this.certificates = new CertificateAdmin(
      changes,
      site,
      coreDirectory && (() => coreDirectory.settings.certificates),
    );
  }

  overview(): Promise<Overview> {
    return overviewOf(this.changes.model, this.certificates, this.changes.clock.now());
  }

  /** What administrators did, on any core. */
  searchChanges(filter: AuditFilter): Promise<ModelPage<ChangeRecord>> {
    return searchChanges(this.changes.model.store, filter);
  }

  /** Everything that the core on this machine has audited. */
  searchAuditLog(filter: AuditFilter): Promise<ModelPage<AuditEntry>> {
    return searchAuditLog(this.site.log('core-audit'), filter);
  }
}
