// Shows what a change to Search objects, exclusions or Platform Sets would do, and makes one that has been shown.
import { SerialQueues } from '../../../support/async.js';
import { silentLog } from '../../../support/log.js';
import type { Site } from '../../../support/site.js';
import { loadPlan, type CensusPlan } from '../../census/plan.js';
import { ModelError } from '../../model/checks.js';
import type { Model } from '../../model/model.js';
import { loadCoreSettings, type CoreSettings } from '../../settings/settings.js';
import type { CoreStore } from '../../store/store.js';
import type { AuditedChanges, RecordChange } from '../audit/changes.js';
import { ExclusionAdmin, SearchAdmin, SetAdmin, type ChangeMaker } from '../operations/coverage.js';
import { withSiteDirectory, type CoreDirectory } from '../operations/site-directory.js';
import { previewOf, type Preview } from './preview.js';
import { totalsOf } from './wording.js';

export interface CoverageAdmin {
  readonly searches: SearchAdmin;
  readonly exclusions: ExclusionAdmin;
  readonly sets: SetAdmin;
}

/** It is run once to be previewed and once to be made, so it must do nothing else. */
export type CoverageChange<T> = (admin: CoverageAdmin) => Promise<T>;

export interface Proposal<T> {
  readonly preview: Preview;
  /** The change, as the audit trail would record it. */
  readonly description: string;
  /** Refused if Search objects, exclusions or sets have changed since the preview. */
  make(): Promise<T>;
}

export class StalePreviewError extends ModelError {
  constructor() {
    super(
      'conflict',
      {
        id: 'FOW014E',
        text: 'A Search object, exclusion or Platform Set has changed since the preview. Nothing was changed.',
      },
      'Try again, for a new preview.',
    );
  }
}

interface PlanChange {
  readonly before: CensusPlan;
  readonly after: CensusPlan;
  readonly description: string;
}

class RolledBack extends Error {
  constructor(readonly planChange: PlanChange) {
    super();
  }
}

/** A preview holds the whole Census in memory, so a core makes one at a time, however often a button is pressed. */
const previewQueues = new SerialQueues<CoreStore>();

export class Previews {
  constructor(
    private readonly changes: AuditedChanges,
    private readonly site: Site,
    private readonly core: CoreDirectory | undefined,
  ) {}

  /** Changes nothing. A change that the model would refuse is refused here. */
  async propose<T>(change: CoverageChange<T>): Promise<Proposal<T>> {
    const settings = this.core?.settings ?? loadCoreSettings(this.site);
    const { before, after, description } = await this.#tryOut(change, settings);
    const { clock } = this.changes;
    const { store } = this.changes.model;
    const quiet = { log: silentLog, audit: silentLog, core: 'preview', signal: new AbortController().signal };
    const preview = await withSiteDirectory(this.site, this.core, (directory) =>
      previewQueues.run(store, () => previewOf({ store, directory, settings, clock, ...quiet }, before, after)),
    );
    return { preview, description, make: () => this.#make(change, before.revision, preview) };
  }

  /** The model itself makes the change, in a transaction that is then rolled back. */
  #tryOut(change: CoverageChange<unknown>, settings: CoreSettings): Promise<PlanChange> {
    const rolledBack = this.changes.make(async (model) => {
      const texts: string[] = [];
      const before = await loadPlan(model.store, settings);
      await change(coverageAdminIn(model, (_id, text) => texts.push(text)));
      throw new RolledBack({ before, after: await loadPlan(model.store, settings), description: texts.join('. ') });
    });
    return rolledBack.catch((error: unknown) => {
      if (error instanceof RolledBack) return error.planChange;
      throw error;
    });
  }

  #make<T>(change: CoverageChange<T>, revision: number, preview: Preview): Promise<T> {
    return this.changes.make(async (model, record) => {
      if ((await model.store.state()).plan_revision !== revision) throw new StalePreviewError();
      if (preview.needsConfirmation) record('FOW109I', `Confirmed a preview: ${totalsOf(preview)}`);
      return change(coverageAdminIn(model, record));
    });
  }
}

/** For changes inside a transaction that is open already. */
function coverageAdminIn(model: Model, record: RecordChange): CoverageAdmin {
  const changes: ChangeMaker = { model, make: (work) => work(model, record) };
  return { searches: new SearchAdmin(changes), exclusions: new ExclusionAdmin(changes), sets: new SetAdmin(changes) };
}
