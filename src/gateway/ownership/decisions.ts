// An administrator's decisions on links and held adoptions.
import type { HostView, StateChange } from '../../acf2/model/host.js';
import { UNKNOWN_OWNER, type Adoption, type OwnerLink, type LinkKind } from '../../acf2/model/links.js';
import { upperCase } from '../../acf2/model/names.js';
import { Ledger } from './ledger.js';
import { adoptionRow, allLinks, linkRow, type OwnershipRow } from './listing.js';

export type DecisionVerb = 'adopt' | 'refuse' | 'release';

export interface RecordSelection {
  /** Those that are named one by one. */
  readonly names: ReadonlySet<string>;
  readonly matchesMask: (name: string) => boolean;
  /** Default: both. */
  readonly kind?: LinkKind | undefined;
  /** Whether a mask also adopts what `needsItsName`. */
  readonly all?: boolean | undefined;
}

export interface Decision {
  /** The link or adoption that it was about, as it was. Undefined if there is none any more. */
  readonly row: OwnershipRow | undefined;
  readonly state: readonly StateChange[];
}

/** The records that the verb applies to, and those that a mask has to pass over. */
export function select(
  view: HostView,
  verb: DecisionVerb,
  { names, matchesMask, kind, all }: RecordSelection,
): Record<'chosen' | 'passedOver', OwnershipRow[]> {
  const isMeant = (record: OwnerLink | Adoption): boolean =>
    (kind ?? record.kind) === record.kind && (names.has(record.name) || matchesMask(record.name));
  const adoptions = view.adoptions().filter(isMeant);
  if (verb === 'release') {
    const refusals = adoptions.filter(({ kind, name, state }) => state === 'refused' && !view.linkTo(kind, name));
    const links = [...allLinks(view)].filter(isMeant).map((link) => linkRow(view, link));
    return { chosen: [...links, ...refusals.map((refusal) => adoptionRow(view, refusal))], passedOver: [] };
  }
  const rows = adoptions.map((adoption) => adoptionRow(view, adoption));
  if (verb === 'refuse') return { chosen: rows.filter(({ state }) => state === 'held'), passedOver: [] };
  const isChosen = (row: OwnershipRow): boolean => all === true || names.has(row.name) || !needsItsName(row);
  return { chosen: rows.filter(isChosen), passedOver: rows.filter((row) => !isChosen(row)) };
}

/** These give somebody a record that is most likely another's, or undo a decision. A wide mask must not do it unseen. */
function needsItsName({ state, cause }: OwnershipRow): boolean {
  return state === 'refused' || cause === 'renamed' || cause === 'taken';
}

/** It does nothing if the record has come to concern another object since `select` showed it. */
export function decide(view: HostView, verb: DecisionVerb, row: OwnershipRow): Decision {
  const ledger = new Ledger(view);
  const { kind, name, object = UNKNOWN_OWNER } = row;
  const link = view.linkTo(kind, name);
  const adoption = view.adoption(kind, name);
  if (row.state === 'linked') {
    if (link?.objectId !== object) return { row: undefined, state: [] };
    release(ledger, link);
  } else if (adoption?.objectId !== object || adoption.state !== row.state) {
    return { row: undefined, state: [] };
  } else if (verb === 'adopt') {
    ledger.adopt(adoption);
  } else if (verb === 'refuse') {
    ledger.state.push({ kind: 'putAdoption', adoption: { ...adoption, state: 'refused' } });
  } else {
    ledger.state.push({ kind: 'dropAdoption', record: kind, name });
    if (ledger.entry(object)) ledger.makeDue(object);
  }
  return { row, state: ledger.state };
}

/** The record is the host's again. Its owner's adoption counts as refused, or the next logon could take it back. */
function release(ledger: Ledger, { kind, name, objectId, kept }: OwnerLink): void {
  const owner = ledger.entry(objectId);
  ledger.state.push({ kind: 'endLink', record: kind, name });
  ledger.release(kind, name);
  const hasTheName = owner ? upperCase(owner.name) === name : !kept || objectId === UNKNOWN_OWNER;
  if (hasTheName && ledger.view.adoption(kind, name)?.state !== 'held') {
    const refusal = { state: 'refused', cause: 'released', reason: 'An administrator has released it.' } as const;
    const adoption = { kind, name, objectId, objectName: owner?.name ?? name, ...refusal };
    ledger.state.push({ kind: 'putAdoption', adoption });
  } else if (owner) ledger.makeDue(objectId);
}
