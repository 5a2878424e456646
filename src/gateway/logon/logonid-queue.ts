// The directory's answers about one logonid can overtake each other, and acting on one takes time. So requests act one
// after another, and each can tell whether its answer may be older than one that has been acted on already.
import { SerialQueue } from '../../support/async.js';

/** The requests under way for one logonid. */
export class LogonidQueue extends SerialQueue {
  /** Goes up with each password change, and each verdict that differs from the one before. */
  version = 0;
  requests = 0;
  #lastVerdict: string | undefined;

  /** Whether the request that read `version` is the only one under way, and nothing has been learnt since. */
  isQuietSince(version: number): boolean {
    return this.requests === 1 && this.version === version;
  }

  /** Whether something else was learnt after `version` was read, so that `verdict` may be the older of the two. */
  mayBeOutdated(verdict: string, version: number): boolean {
    return this.version !== version && this.#lastVerdict !== verdict;
  }

  /** `verdict` is a summary that is equal for two verdicts that mean the same. */
  noteVerdict(verdict: string): void {
    if (verdict !== this.#lastVerdict) this.version++;
    this.#lastVerdict = verdict;
  }

  /** After a change, every answer that was asked for earlier is in doubt. */
  noteChange(): void {
    this.version++;
    this.#lastVerdict = undefined;
  }
}

/** A queue lasts only while a request uses it, so no password stays in memory for longer than its request. */
export class LogonidQueues {
  readonly #queues = new Map<string, LogonidQueue>();

  join(logonid: string): LogonidQueue {
    let queue = this.#queues.get(logonid);
    if (!queue) this.#queues.set(logonid, (queue = new LogonidQueue()));
    queue.requests++;
    return queue;
  }

  leave(logonid: string, queue: LogonidQueue): void {
    if (--queue.requests === 0) this.#queues.delete(logonid);
  }
}
