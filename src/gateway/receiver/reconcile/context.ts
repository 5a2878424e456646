// What each step of a comparison works from.
import { POWER_BITS } from '../../../acf2/model/fields.js';
import type { HostView } from '../../../acf2/model/host.js';
import { UNKNOWN_OWNER, type LinkKind, type OwnerLink } from '../../../acf2/model/links.js';
import type { HostInventory } from '../../../acf2/model/snapshot.js';
import { textOf } from '../../../acf2/model/values.js';
import type { PlanningRules } from '../plan/naming.js';
import type { DirectoryPopulation } from './directory.js';
import type { Finding, FindingFacts } from './findings.js';

export interface ComparisonContext extends PlanningRules {
  /** Its `logonid` throws an UnreadRecordError for one that could not be read. */
  readonly view: HostView;
  readonly inventory: HostInventory;
  readonly directory: DirectoryPopulation;
  /** "YYYY-MM-DD". */
  readonly today: string;
}

/** A small piece of the work. If it needs what could not be read, its record is reported as unknown. */
export interface ComparisonStep {
  readonly record: LinkKind;
  readonly name: string;
  readonly compare: () => readonly Finding[];
}

export class UnreadRecordError extends Error {}

/** A snapshot may still hold an old copy of a logonid that could not be read, and nothing must be concluded from that. */
export function viewOfWhatWasRead(view: HostView, inventory: HostInventory): HostView {
  // Planning asks for the same logonid many times in a row.
  let last: { readonly name: string; readonly record: ReturnType<HostView['logonid']> } | undefined;
  return {
    ...view,
    logonid: (name) => {
      const problem = inventory.problemWith('logonid', name);
      if (problem !== undefined) throw new UnreadRecordError(problem);
      if (last?.name !== name) last = { name, record: view.logonid(name) };
      return last.record;
    },
  };
}

/** The logonid's link, if that says who its owner is. */
export function ownerLinkOf(view: HostView, logonid: string): OwnerLink | undefined {
  const link = view.linkTo('logonid', logonid);
  return link?.objectId === UNKNOWN_OWNER ? undefined : link;
}

/** Why the object that has a record's name has no link to it. */
export function whyUnlinked(view: HostView, kind: LinkKind, name: string, objectId: string): string {
  const owner = view.linkTo(kind, name)?.objectId ?? UNKNOWN_OWNER;
  if (owner !== UNKNOWN_OWNER && owner !== objectId) return 'It is linked to another directory object.';
  const adoption = view.adoption(kind, name);
  if (adoption?.state === 'held') return `Its adoption is held. ${adoption.reason}`;
  return 'The Receiver has neither adopted it nor held it yet.';
}

/** What a finding says of its logonid. */
export function aboutLogonid(
  view: HostView,
  name: string,
): Pick<FindingFacts, 'record' | 'name' | 'fullName' | 'lastAccess' | 'privileges'> {
  const fields = view.logonid(name)?.fields;
  if (!fields) return { record: 'logonid', name };
  const date = textOf(fields['ACC-DATE']);
  return {
    record: 'logonid',
    name,
    fullName: textOf(fields.NAME) || undefined,
    lastAccess: date === '' ? 'never' : `${date} ${textOf(fields['ACC-TIME'])}`.trimEnd(),
    privileges: POWER_BITS.filter((bit) => fields[bit] === true),
  };
}
