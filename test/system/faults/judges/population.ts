// What ACF2 must hold, given only the changes that the directory acknowledged. It shares no code with the product.
import { isDeepStrictEqual } from 'node:util';

export interface Logonid {
  readonly name: string;
  readonly fullName: string;
  readonly suspended: boolean;
  readonly roles: readonly string[];
}

/** An event that the core put in its journal. */
export interface Journalled {
  readonly id: number;
  readonly object: string;
  readonly kind: string;
}

export function compareLogonids(wanted: readonly Logonid[], found: readonly Logonid[]): string[] {
  const [wantedByName, foundByName] = [wanted, found].map(
    (list) =>
      new Map(list.map(({ name, fullName, suspended, roles }) => [name, [fullName, suspended, roles.toSorted()]])),
  );
  return [...new Set([...wantedByName.keys(), ...foundByName.keys()])].flatMap((name) => {
    const [should, is] = [wantedByName.get(name), foundByName.get(name)];
    const [shouldText, isText] = [should, is].map((record) => JSON.stringify(record) ?? 'absent');
    return isDeepStrictEqual(should, is) ? [] : `Logonid ${name} should be ${shouldText}, and is ${isText}`;
  });
}

/**
 * Each event must be applied exactly once. Changes that one poll sees together may merge into fewer events, but an
 * object never has more events of a kind than it had changes.
 */
export function compareEvents(
  changes: readonly Omit<Journalled, 'id'>[],
  journalled: readonly Journalled[],
  applied: readonly number[],
): string[] {
  const findings: string[] = [];
  const applications = tally(applied);
  for (const { id, kind } of journalled) {
    const times = applications.get(id) ?? 0;
    if (times !== 1) findings.push(`Event ${id} (${kind}) was applied ${times} times`);
    applications.delete(id);
  }
  for (const id of applications.keys()) findings.push(`Event ${id} was applied, and never journalled`);
  const [made, sent] = [changes, journalled].map((list) => tally(list.map(({ kind, object }) => `${kind} ${object}`)));
  for (const [what, times] of sent) {
    const due = made.get(what) ?? 0;
    if (times <= due) continue;
    const story = journalled.filter(({ object }) => what.endsWith(` ${object}`)).map(({ kind }) => kind);
    findings.push(`${what} was journalled ${times} times, for ${due} changes. Its events: ${story.join(', ')}`);
  }
  return findings;
}

function tally<Item>(items: readonly Item[]) {
  const counts = new Map<Item, number>();
  for (const item of items) counts.set(item, (counts.get(item) ?? 0) + 1);
  return counts;
}
