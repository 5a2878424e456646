import type { ModelPage, Paging } from '../../model/census.js';
import type { DeletionChoice, PendingDeletion } from '../../model/deletions.js';
import type { AuditedChanges } from '../audit/changes.js';

export class DeletionAdmin {
  constructor(private readonly changes: AuditedChanges) {}

  list(filter: Paging & { readonly set?: string | undefined }): Promise<ModelPage<PendingDeletion>> {
    return this.changes.model.deletions.list(filter);
  }

  /** Each gets a record of its own, so that a search for a name finds who had it deleted. */
  end(set: string, choice: DeletionChoice): Promise<PendingDeletion[]> {
    return this.changes.make(async (model, record) => {
      const ended = await model.deletions.end(set, choice);
      for (const { kind, name, dn, set: setName } of ended)
        record('FOW126I', `Ended the delete-pending time of the ${kind} ${name} (${dn}) in ${setName}`);
      return ended;
    });
  }
}

export function deletionCause({ goneFromDirectory }: PendingDeletion): string {
  return goneFromDirectory ? 'gone from the directory' : 'excluded or not covered';
}
