// The held adoptions of a security database, in the form in which they are reported.
import type { HostView } from '../../acf2/model/host.js';
import type { HeldAdoption } from '../../protocol/messages.js';
import type { AdoptionSource } from './adoption-report.js';
import { fullNameOnHost } from '../ownership/adoption.js';
import { lastJournal } from '../ownership/milestones.js';

const ROWS_PER_READ = 100;

export function adoptionSource(view: HostView): AdoptionSource {
  return { list: () => heldIn(view), revision: () => view.adoptionRevision(), journal: () => lastJournal(view) };
}

function* heldIn(view: HostView): Generator<HeldAdoption> {
  let rows = view.heldAdoptions(undefined, ROWS_PER_READ);
  for (; rows.length > 0; rows = view.heldAdoptions(rows.at(-1), ROWS_PER_READ)) {
    for (const { kind, name, objectId, objectName, fullName, reason } of rows) {
      yield {
        kind: kind === 'logonid' ? 'user' : 'group',
        // A hold that a logon made through a core that sends no ids has none, and the field may not be empty (RCV-13).
        object: objectId || 'unknown',
        name: objectName,
        fullName,
        record: name,
        recordFullName: fullNameOnHost(view, kind, name),
        reason,
      };
    }
  }
}
