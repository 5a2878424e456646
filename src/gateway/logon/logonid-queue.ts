// Answers about one logonid can overtake each other, and acting on one takes time. This keeps the newest fact on top.

/** The requests under way for one logonid. */
export class LogonidQueue {
  /** Moves whenever a fact is noted that differs from the one before. */
  version = 0;
  users = 0;
  #fact: string | undefined;
  #last: Promise<unknown> | undefined;

  /** Runs `work` once the work asked for earlier has ended. */
  inTurn<Result>(work: () => Promise<Result>): Promise<Result> {
    const result = this.#last ? this.#last.then(work, work) : work();
    this.#last = result;
    return result;
  }

  /** Whether the one request that read `version` has the line to itself, and nothing has been learnt since. */
  isQuietSince(version: number): boolean {
    return this.users === 1 && this.version === version;
  }

  /** Whether something else was learnt after `version` was read, so that `fact` may be the older of the two. */
  doubts(fact: string, version: number): boolean {
    return this.version !== version && this.#fact !== fact;
  }

  note(fact: string): void {
    if (fact !== this.#fact) this.version++;
    this.#fact = fact;
  }

  /** After a change, every answer that was asked for earlier is in doubt. */
  noteChange(): void {
    this.version++;
    this.#fact = undefined;
  }
}

/** A line lasts only while a request uses it, so no password stays in memory for longer than its request. */
export class LogonidQueues {
  readonly #lines = new Map<string, LogonidQueue>();

  join(logonid: string): LogonidQueue {
    let line = this.#lines.get(logonid);
    if (!line) this.#lines.set(logonid, (line = new LogonidQueue()));
    line.users++;
    return line;
  }

  leave(logonid: string, line: LogonidQueue): void {
    if (--line.users === 0) this.#lines.delete(logonid);
  }
}
