// Lists a whole real host into a private copy of the mirror.
//
// One job lists the roles, and one the first line of each logonid, which gives their names. The logonids are then listed
// by name, a few hundred to a job. So one counts as missing only where the host has said so of that very name, a listing
// that is cut short or not understood spoils no other, and no job keeps the Receiver waiting for long.
import { messageOf, printable } from '../../support/errors.js';
import { sleep } from '../../support/time.js';
import { DatabaseSnapshot } from '../embedded/database/snapshot.js';
import type { HostInventory, SnapshotReadOptions } from '../model/snapshot.js';
import { RemoteHostError } from './adapter.js';
import type { RemoteContext } from './context.js';
import { throwIfDatesDisputed } from './date-order.js';
import { HostSession } from './host-session.js';
import { splitOutput } from './job-output.js';
import { ALL_ROLES, type RecordId } from './listed-records.js';
import { Mirror } from './mirror.js';

/** A job's output is parsed without yielding, so this also bounds how long a logon can be kept waiting. */
const LOGONIDS_PER_JOB = 500;
const LIST_NAMES = [['SET LID'], ['SET TERSE'], ['LIST LIKE(-)']];
/** A name, and then the blanks before the UID string. A message has only one blank after its id. */
const HEADER = /^ {0,3}(\S{1,8})(?: {4}|$)/;
const CONTINUED = /^ {10}/;
/** With any other character, a name could be taken for a mask or for another operand. */
const LISTABLE = /^[A-Z0-9#$@]{1,8}$/;

export class RemoteSnapshot extends DatabaseSnapshot {
  readonly #context: RemoteContext;
  readonly #unread = new Map<string, string>();

  constructor(context: RemoteContext) {
    const { database, options, clock } = context;
    super(database.store, options.user);
    this.#context = { ...context, mirror: new Mirror(this.store, options.user, clock) };
  }

  /** Rejects if the host gives no roles and no names. After that, what a failed job leaves out is unknown. */
  override async read(expected: Iterable<string>, options: SnapshotReadOptions): Promise<HostInventory> {
    const { adapter, closed, mirror } = this.#context;
    const signal = AbortSignal.any([closed, options.signal]);
    const roles = new HostSession(this.#context, { signal });
    await this.#inTurn(signal, () => roles.read([ALL_ROLES]));
    const output = await this.#inTurn(signal, () => adapter.runJob(LIST_NAMES.flat(), { signal }));
    const { names, listProblem } = namesIn(splitOutput(output, LIST_NAMES).at(-1));
    for (const name of names.filter((each) => !LISTABLE.test(each))) {
      this.#unread.set(name, `Logonid ${printable(name)} has a character that cannot safely go into a LIST.`);
    }
    const members = mirror.roleNames().flatMap((role) => this.view.membersOf(role));
    const wanted = new Set([...names, ...this.store.logonidNames(), ...members, ...expected]);
    await this.#listLogonids([...wanted].filter((name) => LISTABLE.test(name)).sort(), { ...options, signal });
    // Last accesses and mapped dates would be reported wrong, and a job would be written from them.
    throwIfDatesDisputed(mirror.state, this.#context.options.dateOrder);
    const problemWithRole = (role: string): string | undefined => roles.listed.problem(`ROLE ${role}`);
    return {
      logonids: [...new Set([...this.store.logonidNames(), ...this.#unread.keys()])].sort(),
      listProblem,
      roles: mirror.roleNames(),
      hasAllRoles: roles.listed.problem(ALL_ROLES) === undefined && !mirror.roleNames().some(problemWithRole),
      problemWith: (kind, name) => (kind === 'role' ? problemWithRole(name) : this.#unread.get(name)),
    };
  }

  async #listLogonids(names: readonly string[], { signal, onProgress }: SnapshotReadOptions): Promise<void> {
    for (let start = 0; start < names.length; start += LOGONIDS_PER_JOB) {
      const slice = names.slice(start, start + LOGONIDS_PER_JOB);
      const session = new HostSession(this.#context, { signal });
      try {
        await this.#inTurn(signal, () => session.read(slice.map((name): RecordId => `LID ${name}`)));
      } catch (error) {
        if (signal.aborted || !(error instanceof RemoteHostError)) throw error;
        // No more jobs are tried: a host that has refused one, perhaps for its password, must not be flooded.
        for (const name of names.slice(start)) this.#unread.set(name, `It was not listed. ${messageOf(error)}`);
        return;
      }
      for (const name of slice) {
        const problem = session.listed.problem(`LID ${name}`);
        if (problem !== undefined) this.#unread.set(name, problem);
      }
      onProgress?.(start + slice.length, names.length);
    }
  }

  /** Whoever waits for the lock tries it now and then, so it is left free for longer than that before each job. */
  async #inTurn<Result>(signal: AbortSignal, job: () => Promise<Result>): Promise<Result> {
    const { clock, timings, lock } = this.#context;
    await sleep(clock, 1.2 * timings.lockPollMs, { signal });
    signal.throwIfAborted();
    return lock.run(signal, job);
  }
}

function namesIn(lines: readonly string[] | undefined): { names: string[]; listProblem: string | undefined } {
  const names = (lines ?? []).flatMap((line) => HEADER.exec(line)?.[1] ?? []);
  const odd = lines?.find((line) => !HEADER.test(line) && !CONTINUED.test(line));
  if (odd !== undefined) return { names, listProblem: `LIST LIKE(-) gave "${printable(odd.trim().slice(0, 120))}".` };
  // A host has at least the logonid that ran the job.
  const listProblem = names.length === 0 ? "The job's output does not show a whole answer to LIST LIKE(-)." : undefined;
  return { names, listProblem };
}
