// Loads an LDIF file: all of it, or nothing.
import { availableParallelism } from 'node:os';
import { FanoutError, printable } from '../../../support/errors.js';
import type { MessageId } from '../../../support/message-ids.js';
import { isBlank } from '../../../support/text.js';
import { InvalidDnError } from '../../../support/dn.js';
import {
  isPasswordAttribute,
  LdifError,
  readLdif,
  type LdifRecord,
  type LdifValue,
  type PastedText,
} from '../ldif/reader.js';
import { EditError, LdifEditor } from './editor.js';
import { canCheck, clearText, schemeName, type PasswordSchemes } from './password-schemes.js';
import type { EmbeddedStore } from './store.js';

export interface ImportOptions {
  /** The file's name, for messages. */
  readonly source?: string;
  /** Lets a record replace an entry that exists. */
  readonly replace?: boolean;
  /** Called as clear-text passwords are hashed, which is what takes the time. */
  readonly onProgress?: (progress: { readonly done: number; readonly total: number }) => void;
}

export interface ImportNotice {
  readonly id: MessageId;
  readonly text: string;
}

export interface ImportReport {
  added: number;
  modified: number;
  deleted: number;
  renamed: number;
  /** How many of those added are users, and how many groups. */
  users: number;
  groups: number;
  readonly notices: ImportNotice[];
}

/** With more than this to hash, the file is tried first, so that a fault is not found only after the wait. */
const MAX_HASHES_WITHOUT_DRY_RUN = 50;
const MAX_EXAMPLES = 3;
const MAX_NOTICES = 20;

const PASTED: Readonly<Record<PastedText, readonly [id: MessageId, text: string]>> = {
  blanks: ['FOD070I', 'No-break spaces were read as blanks'],
  quotes: ['FOD071W', 'Curly quotes, which LDIF takes as a part of the value'],
  password: ['FOD072W', 'A password has a no-break space or curly quotes, which are a part of it'],
};

class DryRunRollback extends FanoutError {}

export class LdifImport {
  readonly #store: EmbeddedStore;
  readonly #text: string;
  readonly #source: string;
  readonly #options: ImportOptions & { readonly history: number };
  /** By the line on which their record starts. */
  readonly #hashes = new Map<number, string>();

  constructor(store: EmbeddedStore, text: string, options: ImportOptions & { readonly history: number }) {
    this.#store = store;
    this.#text = text;
    this.#source = options.source ?? 'LDIF';
    this.#options = options;
  }

  async run(schemes: PasswordSchemes): Promise<ImportReport> {
    const clear = this.#clearPasswords();
    if (clear.size > MAX_HASHES_WITHOUT_DRY_RUN) await this.#dryRun();
    const queue = clear.entries();
    const hashSome = async (): Promise<void> => {
      for (const [line, password] of queue) {
        this.#hashes.set(line, await schemes.hash(password));
        this.#options.onProgress?.({ done: this.#hashes.size, total: clear.size });
      }
    };
    await Promise.all(Array.from({ length: Math.min(3, availableParallelism()) }, hashSome));
    return this.#store.write(() => this.#apply());
  }

  #clearPasswords(): Map<number, string> {
    const passwords = new Map<number, string>();
    for (const record of readLdif(this.#text, this.#source)) {
      const password = clearText(this.#passwordsOf(record)[0] ?? '');
      if (password) passwords.set(record.line, password);
    }
    return passwords;
  }

  async #dryRun(): Promise<void> {
    try {
      await this.#store.write(() => {
        this.#apply();
        throw new DryRunRollback('Rolled back.');
      });
    } catch (error) {
      if (!(error instanceof DryRunRollback)) throw error;
    }
  }

  #apply(): ImportReport {
    const report: ImportReport = { added: 0, modified: 0, deleted: 0, renamed: 0, users: 0, groups: 0, notices: [] };
    const collector = new NoticeCollector();
    const skipped = new Set<string>();
    const { history, replace = false } = this.#options;
    const editor = new LdifEditor(this.#store, { history, replace, onSkipped: (name) => skipped.add(name) });
    const onPasted = (what: PastedText, line: number): void => collector.add(...PASTED[what], { line });
    for (const record of readLdif(this.#text, this.#source, onPasted)) {
      // The root entry describes the server that made the export.
      if (record.dn.trim() === '' && record.change === 'content') continue;
      const { entry, existed } = this.#atLineOf(record, () => editor.apply(record, this.#hashFor(record, collector)));
      if (record.change === 'delete') report.deleted++;
      else if (record.change === 'rename') report.renamed++;
      else if (existed) report.modified++;
      else report.added++;
      if (!existed && entry.kind !== undefined) report[`${entry.kind}s`]++;
      if (!existed && entry.kind === undefined && entry.attributes.has('uid')) {
        collector.add('FOD005W', 'A uid but no objectClass of a person, so not a user', record);
      }
    }
    report.notices.push(...collector.notices());
    if (report.added + report.modified + report.deleted + report.renamed === 0) {
      report.notices.push({ id: 'FOD007W', text: `${printable(this.#source)} has no records.` });
    }
    if (skipped.size > 0) {
      const names = [...skipped].slice(0, MAX_NOTICES).join(', ');
      report.notices.push({ id: 'FOD004I', text: `Binary, secret or unusable values were left out: ${names}.` });
    }
    return report;
  }

  #atLineOf<T>(record: LdifRecord, apply: () => T): T {
    try {
      if (record.dn.trim() === '') throw new EditError('the DN is empty');
      return apply();
    } catch (error) {
      if (!(error instanceof EditError || error instanceof InvalidDnError)) throw error;
      throw new LdifError(this.#source, record.line, error.message.replace(/\.$/, ''), error.mend);
    }
  }

  #hashFor(record: LdifRecord, collector: NoticeCollector): string | undefined {
    const [password, ...others] = this.#passwordsOf(record, collector);
    if (password === undefined) return undefined;
    if (others.length > 0) collector.add('FOD003W', 'Several passwords, of which only one was kept', record);
    if (clearText(password)?.endsWith(' '))
      collector.add('FOD006W', 'A password ends in a blank, which is a part of it', record);
    if (clearText(password) !== undefined) return this.#hashes.get(record.line);
    if (!canCheck(password.trim())) {
      const text = `A password in ${schemeName(password)} form that cannot be checked, so no logon until a new one is set`;
      collector.add('FOD002W', text, record);
    }
    return password.trim();
  }

  /** The passwords that the record sets, those that can be checked first. */
  #passwordsOf(record: LdifRecord, collector?: NoticeCollector): string[] {
    let passwords: string[] = [];
    const changes = 'attributes' in record ? record.attributes : record.change === 'modify' ? record.modifications : [];
    for (const change of changes.filter(({ name }) => isPasswordAttribute(name))) {
      const operation = 'operation' in change ? change.operation : 'add';
      if (operation !== 'add') passwords = [];
      if (operation === 'delete') continue;
      for (const value of change.values) passwords.push(this.#passwordText(record, change.name, value));
    }
    const blank = passwords.filter((password) => isBlank(clearText(password) ?? password));
    if (blank.some((password) => clearText(password)))
      collector?.add('FOD073W', 'A password of only blanks was left out', record);
    const usable = (password: string): number => Number(clearText(password) !== undefined || canCheck(password.trim()));
    return passwords.filter((password) => !blank.includes(password)).sort((a, b) => usable(b) - usable(a));
  }

  #passwordText(record: LdifRecord, name: string, value: LdifValue): string {
    if (name.toLowerCase() === 'unicodepwd') {
      const quoted = /^"(.*)"$/s.exec(Buffer.from(value).toString('utf16le'));
      if (quoted) return `{CLEARTEXT}${quoted[1]}`;
      throw new LdifError(this.#source, record.line, 'unicodePwd is not a quoted password in UTF-16');
    }
    if (typeof value === 'string') return value;
    throw new LdifError(this.#source, record.line, 'userPassword is not UTF-8');
  }
}

/** Makes one notice of all the entries that have the same thing wrong. */
class NoticeCollector {
  readonly #kinds = new Map<string, { id: MessageId; count: number; examples: string[] }>();

  add(id: MessageId, text: string, { dn, line }: { readonly dn?: string; readonly line: number }): void {
    const kind = this.#kinds.get(text) ?? { id, count: 0, examples: [] };
    if (kind.count++ < MAX_EXAMPLES)
      kind.examples.push(dn === undefined ? `line ${line}` : `${printable(dn)} (line ${line})`);
    this.#kinds.set(text, kind);
  }

  notices(): ImportNotice[] {
    return [...this.#kinds].slice(0, MAX_NOTICES).map(([text, { id, count, examples }]) => {
      const rest = count > MAX_EXAMPLES ? ` and ${count - MAX_EXAMPLES} more` : '';
      return { id, text: `${text}: ${examples.join('; ')}${rest}.` };
    });
  }
}
