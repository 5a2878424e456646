import type { Log } from '../../support/log.js';
import type { Site } from '../../support/site.js';
import type { Page, Paging } from '../model/census.js';
import type { Model } from '../model/model.js';
import { Administrators } from './administrators.js';
import { searchAuditLog, type AuditEntry } from './audit-log.js';
import { Certificates } from './certificates.js';
import { Changes, searchChanges, type Actor, type Change } from './changes.js';
import { ExclusionAdmin, SearchAdmin, SetAdmin } from './coverage.js';
import { DeletionAdmin } from './deletions.js';
import { EventAdmin } from './events.js';
import { overviewOf, type Overview } from './overview.js';
import { PlatformAdmin } from './platforms.js';
import { Previews, type CoreDirectory } from './preview/previews.js';
import { Tokens } from './tokens.js';
import { TrawlAdmin } from './trawls.js';

export interface AdminParts {
  readonly site: Site;
  readonly model: Model;
  readonly audit: Log;
  /** In a running core. Elsewhere, a preview opens the site's directory for itself. */
  readonly coreDirectory?: CoreDirectory;
}

export type AuditFilter = Paging & { readonly text?: string };

/** What one actor can do to a site. The command line and the web interface have nothing else. */
export class Admin {
  readonly site: Site;
  readonly changes: Changes;
  readonly searches: SearchAdmin;
  readonly exclusions: ExclusionAdmin;
  readonly sets: SetAdmin;
  readonly previews: Previews;
  readonly platforms: PlatformAdmin;
  readonly census: Model['census'];
  readonly adoptions: Pick<Model['adoptions'], 'list' | 'search'>;
  readonly trawls: TrawlAdmin;
  readonly deletions: DeletionAdmin;
  readonly events: EventAdmin;
  readonly administrators: Administrators;
  readonly tokens: Tokens;
  readonly certificates: Certificates;

  constructor({ site, model, audit, coreDirectory }: AdminParts, actor: Actor) {
    const changes = new Changes(model, actor, audit);
    this.site = site;
    this.changes = changes;
    this.searches = new SearchAdmin(changes);
    this.exclusions = new ExclusionAdmin(changes);
    this.sets = new SetAdmin(changes);
    this.previews = new Previews(changes, site, coreDirectory);
    this.platforms = new PlatformAdmin(changes);
    this.census = model.census;
    this.adoptions = model.adoptions;
    this.trawls = new TrawlAdmin(changes);
    this.deletions = new DeletionAdmin(changes);
    this.events = new EventAdmin(changes);
    this.administrators = new Administrators(changes);
    this.tokens = new Tokens(changes);
    this.certificates = new Certificates(changes, site);
  }

  overview(): Promise<Overview> {
    return overviewOf(this.changes.model, this.certificates);
  }

  /** What administrators did, on any core. */
  searchChanges(filter: AuditFilter): Promise<Page<Change>> {
    return searchChanges(this.changes.model.store, filter);
  }

  /** Everything that the core on this machine has audited. */
  searchAuditLog(filter: AuditFilter): Promise<Page<AuditEntry>> {
    return searchAuditLog(this.site.log('core-audit'), filter);
  }
}
