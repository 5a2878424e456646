import type { Site } from '../../support/site.js';
import type { Clock } from '../../support/time.js';
import { loadCoreSettings, type CoreSettings } from '../settings/settings.js';
import { openStore } from '../store/open.js';
import type { CoreStore } from '../store/store.js';
import { ReportedAdoptions } from './adoptions.js';
import { Census } from './census.js';
import { PendingDeletions } from './deletions.js';
import { Journals } from './journals.js';
import { ReportedLogons } from './logons.js';
import { Platforms } from './platforms.js';
import { Exclusions, Searches } from './searches.js';
import { PlatformSets } from './sets.js';
import { siteStatus, type SiteStatus } from './status.js';
import { Trawls } from './trawls.js';

/**
 * What an administrator manages. It needs no running core, and every core that is running takes up a change within a
 * second. A change that it refuses is a `ModelError`.
 */
export class Model {
  readonly searches: Searches;
  readonly exclusions: Exclusions;
  readonly sets: PlatformSets;
  readonly platforms: Platforms;
  readonly census: Census;
  readonly trawls: Trawls;
  readonly deletions: PendingDeletions;
  readonly journals: Journals;
  readonly adoptions: ReportedAdoptions;
  readonly logons: ReportedLogons;

  constructor(readonly store: CoreStore) {
    this.searches = new Searches(store);
    this.exclusions = new Exclusions(store);
    this.sets = new PlatformSets(store);
    this.platforms = new Platforms(store);
    this.census = new Census(store);
    this.trawls = new Trawls(store);
    this.deletions = new PendingDeletions(store);
    this.journals = new Journals(store);
    this.adoptions = new ReportedAdoptions(store);
    this.logons = new ReportedLogons(store);
  }

  status(): Promise<SiteStatus> {
    return siteStatus(this.store);
  }

  close(): Promise<void> {
    return this.store.close();
  }
}

export async function openModel(
  site: Site,
  settings: CoreSettings = loadCoreSettings(site),
  clock?: Clock,
): Promise<Model> {
  return new Model(await openStore(site, settings.database, clock));
}
