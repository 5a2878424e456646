// The suspensions and passwords that logons have queued for the host. For each logonid and subject, only the latest counts.
import { randomBytes, randomUUID } from 'node:crypto';
import { existsSync } from 'node:fs';
import { readFileOrExplain, writeFileDurably } from '../../support/files.js';
import { seal, SEAL_KEY_BYTES, unseal } from '../../support/seal.js';
import type { Clock } from '../../support/time.js';
import type { DisableBit } from '../model/commands.js';
import type { RemoteState } from './saved-state.js';

export type RequestedChange =
  | { readonly subject: DisableBit; readonly on: boolean }
  /** With no password, the host's is replaced by one that nobody knows. */
  | { readonly subject: 'PASSWORD'; readonly sealed?: string };

export type PendingChange = RequestedChange & {
  readonly id: string;
  readonly logonid: string;
  /** Whether the gateway knew of a privilege when it asked. */
  readonly privileged: boolean;
  /** The object that the logonid was linked to. */
  readonly owner?: string | undefined;
  /** When it may be sent, in milliseconds since 1970. */
  readonly due: number;
};

export const SUBJECTS = ['SUSPEND', 'CANCEL', 'PASSWORD'] as const;
/** Names that do not exist are cached too, and anyone can make those up. */
const MAX_CACHED = 100_000;

type BitChange = Extract<RequestedChange, { on: boolean }>;
type ChangeTarget = Pick<PendingChange, 'logonid' | 'privileged' | 'owner'>;

export class PendingChangeQueue {
  readonly #state: RemoteState;
  readonly #keyFile: string;
  readonly #clock: Clock;
  #bits = new Map<string, BitChange[]>();
  #epoch = -1;

  constructor(state: RemoteState, keyFile: string, clock: Clock) {
    this.#clock = clock;
    this.#state = state;
    this.#keyFile = keyFile;
  }

  all(): PendingChange[] {
    return this.#state.all('errand').map(([, change]) => change);
  }

  /** Every logon asks, so the answer is kept until the database changes. */
  bitsOf(logonid: string): readonly BitChange[] | undefined {
    const epoch = this.#state.connection.epoch();
    if (epoch !== this.#epoch) this.#bits = new Map();
    this.#epoch = epoch;
    let bits = this.#bits.get(logonid);
    if (!bits) {
      const queued = SUBJECTS.map((subject) => this.#state.get('errand', pendingChangeName(logonid, subject)));
      bits = queued.filter((change) => change !== undefined && change.subject !== 'PASSWORD');
      if (this.#bits.size >= MAX_CACHED) this.#bits.clear();
      this.#bits.set(logonid, bits);
    }
    return bits.length > 0 ? bits : undefined;
  }

  addBits(target: ChangeTarget, bits: readonly DisableBit[], on: boolean): Promise<void> {
    return this.#state.connection.writeForLogon(() => bits.forEach((subject) => this.#put(target, { subject, on }, 0)));
  }

  /** Gives a function that takes it back, and restores the change that it replaced, unless it has been dealt with. */
  addPassword(target: ChangeTarget, password: string | undefined, delayMs = 0): Promise<() => Promise<void>> {
    return this.#state.connection.writeForLogon(() => {
      const earlier = this.#state.get('errand', pendingChangeName(target.logonid, 'PASSWORD'));
      const sealed = password === undefined ? undefined : seal(this.#keyForSealing(), target.logonid, password);
      const change = this.#put(target, { subject: 'PASSWORD', sealed }, delayMs);
      return () => this.replace([[change, earlier]]);
    });
  }

  /** Undefined if the key file is lost, or holds another key. */
  unsealPassword(logonid: string, sealed: string): string | undefined {
    try {
      return unseal(readFileOrExplain(this.#keyFile), logonid, sealed);
    } catch {
      return undefined;
    }
  }

  async dropPasswords(logonids: readonly string[]): Promise<void> {
    const queued = logonids.flatMap(
      (logonid) => this.#state.get('errand', pendingChangeName(logonid, 'PASSWORD')) ?? [],
    );
    if (queued.length > 0) await this.replace(queued.map((change) => [change, undefined]));
  }

  /** Leaves alone a change that a later logon has replaced meanwhile. */
  replace(changes: readonly (readonly [PendingChange, PendingChange | undefined])[]): Promise<void> {
    return this.#state.connection.write(() => {
      for (const [change, next] of changes) {
        if (this.#state.get('errand', nameOf(change))?.id === change.id)
          this.#state.set('errand', nameOf(change), next);
      }
    });
  }

  /** Call it inside a database write, so that two processes cannot each make a key. */
  #keyForSealing(): Buffer {
    if (!existsSync(this.#keyFile)) writeFileDurably(this.#keyFile, randomBytes(SEAL_KEY_BYTES));
    return readFileOrExplain(this.#keyFile);
  }

  #put(target: ChangeTarget, request: RequestedChange, delayMs: number): PendingChange {
    const change = { ...request, ...target, id: randomUUID(), due: delayMs === 0 ? 0 : this.#clock.now() + delayMs };
    this.#state.set('errand', nameOf(change), change);
    return change;
  }
}

export function pendingChangeName(logonid: string, subject: RequestedChange['subject']): string {
  return `${logonid} ${subject}`;
}

function nameOf({ logonid, subject }: PendingChange): string {
  return pendingChangeName(logonid, subject);
}
