import type { ModelPage, Paging } from '../../model/census.js';
import type { JournalEvent } from '../../model/journals.js';
import type { EventState } from '../../store/schema.js';
import type { AuditedChanges } from '../audit/changes.js';

export class EventAdmin {
  constructor(private readonly changes: AuditedChanges) {}

  list(
    platform: string,
    filter: Paging & { readonly state?: EventState | undefined },
  ): Promise<ModelPage<JournalEvent>> {
    return this.changes.model.journals.events(platform, filter);
  }

  /** One parked event, or with no id all of them. Gives how many. */
  resend(platform: string, id?: number): Promise<number> {
    return this.changes.make(async (model, record) => {
      const count = await model.journals.resend(platform, id);
      record('EJS0045I', `Sent ${which(id, count)} of ${platform} again`);
      return count;
    });
  }

  clear(platform: string, id?: number): Promise<number> {
    return this.changes.make(async (model, record) => {
      // Once the event is gone, only this record can say what the platform has missed.
      const [event] = id ? (await model.journals.events(platform, { after: id - 1, limit: 1 })).items : [];
      const count = await model.journals.clear(platform, id);
      record('EJS0044I', `Cleared ${which(id, count)} of ${platform}${event ? `: ${event.kind} ${event.name}` : ''}`);
      return count;
    });
  }

  fullSync(platform: string): Promise<void> {
    return this.changes.make(async (model, record) => {
      await model.journals.fullSync(platform);
      record('FOW123I', `Started a Full Sync of ${platform}`);
    });
  }
}

function which(id: number | undefined, count: number): string {
  return id === undefined ? `all parked events (${count})` : `the parked event ${id}`;
}
