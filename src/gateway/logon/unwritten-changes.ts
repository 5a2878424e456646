// What logons have learnt and the security database could not take, as on a full disk. It must outlast a restart, or a
// replaced password would work again. So each note is the name of an empty file, which needs no block of the disk:
//
//   password.LOGONID.OWNER   the stored password may be stale, and opens nothing
//   adoption.LOGONID.OWNER   the logonid is this user's, though it has no link yet
//   whole.1                  there is a file for every note, in format 1
//
// Where not even an empty file can be made, `whole.1` is removed, which needs no room at all. A gateway that starts
// without it trusts no password that came from the directory. Where that fails too, as on a disk that has turned
// read-only, the note goes into the spare folder, which is outside the site.
import { randomBytes } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import type { EntryState } from '../../acf2/model/host.js';
import { UNKNOWN_OWNER, type OwnerLink } from '../../acf2/model/links.js';
import { fileError, syncFolder } from '../../support/files.js';
import type { Site } from '../../support/site.js';
import { SpareFolder } from './spare-folder.js';

export type UnwrittenKind = 'password' | 'adoption';

const WHOLE = 'whole.1';
const NOTE = /^(password|adoption)\.([^.]+)\.((?:[0-9a-f]{2})*)$/;

export type UnwrittenNotes = Pick<UnwrittenChanges, keyof UnwrittenChanges>;

export class UnwrittenChanges {
  /** Whether an earlier run had notes that it could not keep. */
  hasLostNotes = false;
  readonly #folder: string;
  readonly #spare: SpareFolder;
  /** By logonid: its owner. */
  readonly #notes = { password: new Map<string, string>(), adoption: new Map<string, string>() };
  #ownersInDoubt: ReadonlySet<string | undefined> | undefined;
  #isWhole = false;

  /** It only reads. */
  constructor(site: Site) {
    this.#folder = site.path('data', 'unwritten');
    this.#spare = new SpareFolder(site);
    const hasFolder = existsSync(this.#folder);
    const names = hasFolder ? this.#readFolder() : [];
    for (const name of [...names, ...this.#spare.names()]) {
      const [, kind, logonid = '', owner = ''] = NOTE.exec(name) ?? [];
      if (kind) this.#notes[kind as UnwrittenKind].set(logonid, Buffer.from(owner, 'hex').toString());
    }
    this.#isWhole = names.includes(WHOLE);
    this.hasLostNotes = hasFolder && !this.#isWhole;
  }

  get size(): number {
    return this.#notes.password.size + this.#notes.adoption.size;
  }

  /** The logonids that have such a note. */
  list(kind: UnwrittenKind): string[] {
    return [...this.#notes[kind].keys()];
  }

  /** Undefined if there is no such note. */
  ownerIn(kind: UnwrittenKind, logonid: string): string | undefined {
    return this.#notes[kind].get(logonid);
  }

  /** Whether the logonid's stored password must open nothing. A stale one follows its owner through a rename. */
  doubts(logonid: string, { passwordOrigin: origin }: EntryState): boolean {
    if (this.#notes.password.has(logonid) || this.#notes.adoption.has(logonid)) return true;
    if (!origin?.directory) return false;
    this.#ownersInDoubt ??= new Set(this.#notes.password.values());
    return this.hasLostNotes || (origin.owner !== UNKNOWN_OWNER && this.#ownersInDoubt.has(origin.owner));
  }

  /** The link that the logonid has, or else the one that it is waiting for. */
  linkOf(logonid: string, written: OwnerLink | undefined): OwnerLink | undefined {
    const objectId = written?.objectId ? undefined : this.ownerIn('adoption', logonid);
    return objectId === undefined ? written : { ...written, objectId, kind: 'logonid', name: logonid };
  }

  /** Gives whether the note will outlast this process. It holds here in any case. */
  add(kind: UnwrittenKind, logonid: string, owner: string): boolean {
    if (this.ownerIn(kind, logonid) !== owner) this.remove(kind, logonid);
    this.#notes[kind].set(logonid, owner);
    this.#ownersInDoubt = undefined;
    const name = nameOf(kind, logonid, owner);
    this.#makeFolder();
    if (this.#change(() => writeFileSync(join(this.#folder, name), '', { mode: 0o600 }))) return true;
    this.#isWhole = false;
    return this.#change(() => rmSync(join(this.#folder, WHOLE), { force: true })) || this.#spare.add(name);
  }

  /** If its file stays behind, that costs a stored password at worst. */
  remove(kind: UnwrittenKind, logonid: string): void {
    const owner = this.ownerIn(kind, logonid);
    if (owner === undefined) return;
    this.#notes[kind].delete(logonid);
    this.#ownersInDoubt = undefined;
    const name = nameOf(kind, logonid, owner);
    this.#change(() => rmSync(join(this.#folder, name), { force: true }));
    this.#spare.remove(name);
  }

  /** Makes the folder while there is room for it, and says that it is whole once nothing is unwritten. */
  prepare(): void {
    this.#makeFolder();
    if (this.#isWhole || this.hasLostNotes || this.size > 0) return;
    this.#isWhole = this.#change(() => writeFileSync(join(this.#folder, WHOLE), '', { mode: 0o600 }));
  }

  /** In one step, so that it is never seen without `whole.1`. */
  #makeFolder(): void {
    if (this.#isWhole || existsSync(this.#folder)) return;
    const temporary = `${this.#folder}.${randomBytes(6).toString('hex')}.tmp`;
    this.#isWhole = this.#change(() => {
      try {
        mkdirSync(temporary, { mode: 0o700 });
        writeFileSync(join(temporary, WHOLE), '', { mode: 0o600 });
        renameSync(temporary, this.#folder);
        syncFolder(dirname(this.#folder));
      } finally {
        rmSync(temporary, { recursive: true, force: true });
      }
    });
  }

  #readFolder(): string[] {
    try {
      return readdirSync(this.#folder);
    } catch (cause) {
      throw fileError('read', this.#folder, cause);
    }
  }

  /** Gives whether the change was made, durably. */
  #change(change: () => void): boolean {
    try {
      change();
      syncFolder(this.#folder);
      return true;
    } catch {
      return false;
    }
  }
}

function nameOf(kind: UnwrittenKind, logonid: string, owner: string): string {
  return `${kind}.${logonid}.${Buffer.from(owner).toString('hex')}`;
}
