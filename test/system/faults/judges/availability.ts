// For how long users in good standing are kept out. It shares no code with the product.
//
// A user is out from the start of a logon until the end of the first one that is allowed, so a wait counts as a refusal does.
export const MAX_OUT_MS = 10_000;

export class AvailabilityJudge {
  /** By user who is out: since when. */
  readonly #outSince = new Map<string, number>();
  /** By user: when the last logon that was allowed began. */
  readonly #lastIn: Map<string, number>;
  readonly #longest = new Map<string, number>();

  constructor(users: readonly string[]) {
    this.#lastIn = new Map(users.map((user) => [user, -Infinity]));
  }

  isOut(user: string) {
    return this.#outSince.has(user);
  }

  asks(user: string, now: number) {
    if (!this.isOut(user)) this.#outSince.set(user, now);
  }

  getsIn(user: string, began: number, now: number) {
    this.#noteSpell(user, now);
    this.#outSince.delete(user);
    this.#lastIn.set(user, began);
  }

  /** Whether each has been allowed a logon that began at that time or later. */
  areAllInSince(time: number) {
    return [...this.#lastIn.values()].every((began) => began >= time);
  }

  /** Each user's longest spell since the last call, one that still lasts too. The longest comes first. */
  takeSpells(now: number) {
    for (const user of this.#outSince.keys()) this.#noteSpell(user, now);
    const spells = [...this.#longest].map(([user, ms]) => ({ user, ms: Math.round(ms) }));
    this.#longest.clear();
    return spells.sort((a, b) => b.ms - a.ms);
  }

  #noteSpell(user: string, now: number) {
    this.#longest.set(user, Math.max(this.#longest.get(user) ?? 0, now - (this.#outSince.get(user) ?? now)));
  }
}

/** For the spells of a single fault. */
export function judgeSpells(spells: readonly { user: string; ms: number }[]) {
  return spells.filter(({ ms }) => ms > MAX_OUT_MS).map(({ user, ms }) => `${user} was kept out for ${ms} ms`);
}
