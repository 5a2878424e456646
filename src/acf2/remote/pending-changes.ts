// What logons have left for a job to do. For each logonid and subject, only the latest wish counts.
import { randomUUID } from 'node:crypto';
import type { DisableBit } from '../model/commands.js';
import type { RemoteState } from './saved-state.js';
import { seal } from './host.js';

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
  /** In milliseconds since 1970. */
  readonly due: number;
};

export const SUBJECTS = ['SUSPEND', 'CANCEL', 'PASSWORD'] as const;
/** Anyone can make names up. */
const MAX_CACHED = 100_000;

type BitChange = Extract<RequestedChange, { on: boolean }>;
type ChangeTarget = Pick<PendingChange, 'logonid' | 'privileged' | 'owner'>;

export class PendingChangeQueue {
  readonly #notes: RemoteState;
  readonly #keyFile: string;
  #bits = new Map<string, BitChange[]>();
  #epoch = -1;

  constructor(notes: RemoteState, keyFile: string) {
    this.#notes = notes;
    this.#keyFile = keyFile;
  }

  all(): PendingChange[] {
    return this.#notes.all('errand').map(([, errand]) => errand);
  }

  /** Every logon asks, so the answer is kept until the database changes. */
  bitsOf(logonid: string): readonly BitChange[] | undefined {
    const epoch = this.#notes.connection.epoch();
    if (epoch !== this.#epoch) this.#bits = new Map();
    this.#epoch = epoch;
    let wishes = this.#bits.get(logonid);
    if (!wishes) {
      const errands = SUBJECTS.map((subject) => this.#notes.get('errand', pendingChangeName(logonid, subject)));
      wishes = errands.filter((errand) => errand !== undefined && errand.subject !== 'PASSWORD');
      if (this.#bits.size >= MAX_CACHED) this.#bits.clear();
      this.#bits.set(logonid, wishes);
    }
    return wishes.length > 0 ? wishes : undefined;
  }

  addBits(origin: ChangeTarget, bits: readonly DisableBit[], on: boolean): Promise<void> {
    return this.#notes.connection.write(() => bits.forEach((subject) => this.#put(origin, { subject, on }, 0)));
  }

  /** Gives a function that takes it back, and restores the wish that it replaced, unless it has been dealt with. */
  addPassword(origin: ChangeTarget, password: string | undefined, delayMs = 0): Promise<() => Promise<void>> {
    return this.#notes.connection.write(() => {
      const earlier = this.#notes.get('errand', pendingChangeName(origin.logonid, 'PASSWORD'));
      const sealed = password === undefined ? undefined : seal(this.#keyFile, origin.logonid, password);
      const errand = this.#put(origin, { subject: 'PASSWORD', sealed }, delayMs);
      return () => this.replace([[errand, earlier]]);
    });
  }

  async dropPasswords(logonids: readonly string[]): Promise<void> {
    const errands = logonids.flatMap(
      (logonid) => this.#notes.get('errand', pendingChangeName(logonid, 'PASSWORD')) ?? [],
    );
    if (errands.length > 0) await this.replace(errands.map((errand) => [errand, undefined]));
  }

  /** Leaves alone an errand that a later logon has replaced meanwhile. */
  replace(changes: readonly (readonly [PendingChange, PendingChange | undefined])[]): Promise<void> {
    return this.#notes.connection.write(() => {
      for (const [errand, next] of changes) {
        if (this.#notes.get('errand', nameOf(errand))?.id === errand.id)
          this.#notes.set('errand', nameOf(errand), next);
      }
    });
  }

  #put(origin: ChangeTarget, wish: RequestedChange, delayMs: number): PendingChange {
    const errand = { ...wish, ...origin, id: randomUUID(), due: delayMs === 0 ? 0 : Date.now() + delayMs };
    this.#notes.set('errand', nameOf(errand), errand);
    return errand;
  }
}

export function pendingChangeName(logonid: string, subject: RequestedChange['subject']): string {
  return `${logonid} ${subject}`;
}

function nameOf({ logonid, subject }: PendingChange): string {
  return pendingChangeName(logonid, subject);
}
