// The core's own account. Each bind with a wrong password counts towards its lockout, and a core opens many connections.
// So one bind at a time finds out whether the password is good, and a password that was refused is not sent again
// until its file changes, or for longer than a directory remembers a wrong one.
import { statSync } from 'node:fs';
import { FanoutError, messageOf } from '../../../support/errors.js';
import type { Log } from '../../../support/log.js';
import { readPasswordText } from '../../../support/text.js';
import { HOUR_MS, MINUTE_MS, type Clock } from '../../../support/time.js';
import { DirectoryUnavailableError } from '../model/directory.js';
import { attemptBind, type BindAttempt } from './binds.js';
import type { LdapConnection } from './connection.js';
import { RESULT } from './presets/operations.js';
import type { LdapPreset } from './presets/preset.js';

const AFTER_WRONG_MS = HOUR_MS;
/** For a refusal that counts no wrong password, and once for a new password, which a replica may not have yet. */
const AFTER_OTHER_MS = MINUTE_MS;

/** One server that refuses may only be behind, or empty. Replicas share their count, so no third is tried. */
const MAX_REFUSING = 2;

/** The core's account is refused, or its password is being held back. */
export class ServiceAccountError extends DirectoryUnavailableError {}

interface PasswordFile {
  readonly password: string;
  /** Differs once the file is written or touched. */
  readonly version: string;
}

export class ServiceAccount {
  readonly #dn: string;
  readonly #path: string;
  readonly #preset: LdapPreset;
  readonly #log: Log;
  readonly #clock: Clock;
  /** By URL: the bind that the others wait for. */
  readonly #trials = new Map<string, Promise<unknown>>();
  #file: PasswordFile;
  /** The URLs of the servers that have taken the present password. */
  readonly #acceptedBy = new Set<string>();
  /** By URL. */
  readonly #refusals = new Map<string, { readonly error: ServiceAccountError; readonly until: number }>();

  constructor(dn: string, path: string, preset: LdapPreset, log: Log, clock: Clock) {
    this.#dn = dn;
    this.#path = path;
    this.#preset = preset;
    this.#log = log;
    this.#clock = clock;
    this.#file = this.#read();
  }

  /** Throws while a refused password is held back. */
  requireUsable(url: string): void {
    this.#rereadIfChanged();
    const now = this.#clock.monotonic();
    for (const [refusing, { error, until }] of this.#refusals) {
      if (now < until && (refusing === url || this.#refusals.size >= MAX_REFUSING)) throw error;
    }
  }

  /** Closes the connection if it fails. */
  async bind(connection: LdapConnection): Promise<void> {
    const { url } = connection;
    try {
      for (let trial = this.#trials.get(url); trial; trial = this.#trials.get(url)) {
        // Once one has got an answer other than a refusal, or none, the rest need not go one by one.
        if (await trial) return await this.#bindNow(connection);
      }
      const binding = this.#bindNow(connection).finally(() => this.#trials.delete(url));
      this.#trials.set(
        url,
        binding.then(
          () => true,
          (error: unknown) => !(error instanceof ServiceAccountError),
        ),
      );
      await binding;
    } catch (error) {
      connection.close();
      throw error;
    }
  }

  async #bindNow(connection: LdapConnection): Promise<void> {
    const { url } = connection;
    this.requireUsable(url);
    const file = this.#file;
    const bind = await attemptBind(this.#preset, connection, this.#dn, file.password);
    // A bind that succeeds only so that the password can be changed allows no search.
    const mustChange = bind.answer.passwordPolicy?.error === 'changeAfterReset';
    const error = bind.answer.status === RESULT.success && !mustChange ? undefined : this.#explain(bind);
    if (file === this.#file) this.#note(bind, error);
    if (error) throw error;
  }

  #note({ url, verdict }: BindAttempt, error: ServiceAccountError | undefined): void {
    const earlier = this.#refusals.get(url);
    if (error === undefined) {
      this.#refusals.delete(url);
      this.#acceptedBy.add(url);
      return;
    }
    if (error.message !== earlier?.error.message)
      this.#log.error({ id: 'FOD031E', url }, `${error.text} ${error.mend}`);
    const isUntried = earlier === undefined && !this.#acceptedBy.has(url);
    const pause = verdict === 'wrong' && !isUntried ? AFTER_WRONG_MS : AFTER_OTHER_MS;
    this.#refusals.set(url, { error, until: this.#clock.monotonic() + pause });
  }

  #explain({ verdict, reason }: BindAttempt): ServiceAccountError {
    const [dn, path] = [this.#dn, this.#path];
    const refusal = (text: string, mend: string): ServiceAccountError =>
      new ServiceAccountError({ id: 'FOD031E', text }, { mend });
    const account = `The core's account, ${dn},`;
    switch (verdict) {
      case 'wrong':
        return refusal(
          `The password in ${path} is wrong for ${dn}.`,
          'Put the right one in that file, which the core then reads at once. If it is right, check bindDn and ' +
            'whether the account is locked out, and touch the file.',
        );
      case 'expired':
        return refusal(`${account} has an expired password.`, `Give it a new one, and put that in ${path}.`);
      case 'locked':
        return refusal(`${account} is locked out.`, `Check the password in ${path}, and unlock the account.`);
      case 'disabled':
      case 'barred':
        return refusal(`${account} is disabled.`, 'Enable it in the directory.');
      default:
        return refusal(`${account} is refused. ${reason}`, 'Lift that restriction in the directory.');
    }
  }

  /** A file that is being replaced can be missing or empty for a moment, so the last good one stands until then. */
  #rereadIfChanged(): void {
    let file: PasswordFile;
    try {
      file = this.#read();
    } catch (error) {
      if (this.#refusals.size > 0) throw new ServiceAccountError(messageOf(error));
      return;
    }
    if (file.version === this.#file.version && file.password === this.#file.password) return;
    if (file.password !== this.#file.password) {
      this.#acceptedBy.clear();
      this.#log.info({ id: 'FOD032I' }, `Read a new password from ${this.#path}`);
    }
    this.#file = file;
    this.#refusals.clear();
  }

  #read(): PasswordFile {
    const path = this.#path;
    const version = String(statSync(path, { throwIfNoEntry: false })?.mtimeMs);
    const password = readPasswordText(path);
    if (password !== '') return { password, version };
    throw new FanoutError(
      { id: 'FOD021E', text: `${path} is empty.` },
      { mend: `Put the password of ${this.#dn} in it.` },
    );
  }
}
