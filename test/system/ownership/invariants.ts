// The invariants, and the counts which show that each had cases to judge.
const INVARIANTS = {
  1: "No password of one person opens a record of another, or of the host's",
  2: 'Once the core has seen that a person is gone or disabled, and a Receiver has run, no password of theirs works',
  3: 'Nothing that the host or an administrator made is lost without an approval or the end of the pending time',
  4: 'A person in good standing gets in, and the owner of a local logonid is never shut out',
  5: 'A stored password ends when it is replaced, expired, too old, or guessed at too often',
};

export class Violation extends Error {
  constructor(
    readonly invariant: keyof typeof INVARIANTS,
    what: string,
  ) {
    super(`Invariant ${invariant} (${INVARIANTS[invariant]}): ${what}`);
  }
}

export function demand(invariant: keyof typeof INVARIANTS, holds: unknown, what: string) {
  if (!holds) throw new Violation(invariant, what);
}

/** How often each situation has arisen in this process. */
export const counts = new Map<string, number>();

export function count(situation: string) {
  counts.set(situation, (counts.get(situation) ?? 0) + 1);
}
