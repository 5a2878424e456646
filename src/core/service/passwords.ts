// CHECK_PASSWORD, CHANGE_PASSWORD and RESET_PASSWORD. The directory judges each one, so what is disabled or deleted
// there is refused at once, whatever the Census says.
import type { Message } from '../../protocol/messages.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import { printable } from '../../support/errors.js';
import { isBlank } from '../../support/text.js';
import { DirectoryBusyError, DirectoryUnavailableError, type Unavailable } from '../directory/model/directory.js';
import type {
  DirectoryChangeResult,
  DirectoryCheckResult,
  UserDirectory,
  EntryRef,
  DirectoryResetResult,
  PasswordForecast,
} from '../directory/model/directory.js';
import type { KnownUser } from './last-known-names.js';
import type { NameResolver } from './names.js';
import type { PasswordReplication } from './password-replication.js';

/** Tells the Census of a disabled user whom it would take for enabled. Never rejects. */
export type NoteDisabled = (user: EntryRef) => Promise<void>;

type PasswordOutcome = DirectoryCheckResult['outcome'];

const MAX_SECONDS = 2 ** 32 - 1;
/** A rule of every directory behind this core: many would take the padding of an empty field for a password. */
const ONLY_BLANKS = { outcome: 'rejected', reason: 'The new password has only blanks' } as const;

const CODES = {
  reset: ReturnCode.AS_OK,
  wrong: ReturnCode.AS_NO,
  'no-user': ReturnCode.AS_NOUSER,
  disabled: ReturnCode.AS_REVOKED,
  locked: ReturnCode.AS_INTRUDER,
  refused: ReturnCode.AS_INVALIDREQ,
  rejected: ReturnCode.AS_INVALIDREQ,
  duplicate: ReturnCode.AS_PASSDUPLICATE,
  'too-short': ReturnCode.AS_PASSTOOSHORT,
  'not-permitted': ReturnCode.AS_INSUFFICIENTRIGHTS,
} as const;

/** Each method throws or rejects if the answer is "unavailable". */
export class PasswordService {
  readonly #directory: UserDirectory;
  readonly #names: NameResolver;
  readonly #replication: PasswordReplication;
  readonly #noteDisabled: NoteDisabled;
  #checks = 0;

  constructor(
    directory: UserDirectory,
    names: NameResolver,
    replication: PasswordReplication,
    noteDisabled: NoteDisabled,
  ) {
    this.#directory = directory;
    this.#names = names;
    this.#replication = replication;
    this.#noteDisabled = noteDisabled;
  }

  /** How many it has been asked for. */
  get checks(): number {
    return this.#checks;
  }

  check(set: number, request: Message<'checkPassword'>): Message<'verdict'> | Promise<Message<'verdict'>> {
    const { user: name, password, wantFullName } = request;
    this.#checks++;
    if (name === '' || password === '') return { type: 'verdict', code: ReturnCode.AS_INVALIDARGS };
    const cached = wantFullName ? undefined : this.#names.cachedUser(set, name);
    return cached ? this.#judge(set, cached, request) : this.#findAndCheck(set, request);
  }

  /** What `check` would answer to the right password. No password is tried, so nothing counts towards a lockout. */
  async foresee(set: number, name: string): Promise<{ verdict: Message<'verdict'>; found?: PasswordForecast }> {
    const user = await this.#names.user(set, name);
    if (!user) return { verdict: toVerdict({ outcome: 'no-user' }) };
    const fullName = await this.#names.fullName(set, name, user);
    const found = await this.#directory.foreseePassword(user);
    return { verdict: { ...withObjectId(user, toVerdict(found.result)), fullName }, found };
  }

  async change(
    set: number,
    { user: name, password, newPassword }: Message<'changePassword'>,
  ): Promise<Message<'result'>> {
    if (name === '' || password === '' || newPassword === '')
      return { type: 'result', code: ReturnCode.AS_INVALIDARGS };
    const user = await this.#names.user(set, name);
    if (!user) return toResult({ outcome: 'no-user' });
    if (isBlank(newPassword)) {
      const { code, reason } = await this.#judge(set, user, { type: 'checkPassword', user: name, password });
      return code === ReturnCode.AS_OK ? toResult(ONLY_BLANKS) : { type: 'result', code, reason };
    }
    // Asked first, since a change cannot be taken back.
    if (this.#mayBeStale(user, 'right')) await this.#judge(set, user, { type: 'checkPassword', user: name, password });
    const result = await this.#directory.changePassword(user, password, newPassword);
    if (result.outcome === 'no-user' && this.#directory.hasReplicas)
      await this.#refuseIfStale(set, name, user, 'no-user');
    if (result.outcome === 'changed') await this.#replication.add(user, newPassword, result.recentChange);
    return withObjectId(user, toResult(result));
  }

  async reset(
    set: number,
    { user: name, newPassword, admin, adminPassword }: Message<'resetPassword'>,
  ): Promise<Message<'result'>> {
    if (name === '' || newPassword === '') return { type: 'result', code: ReturnCode.AS_INVALIDARGS };
    const adminDn = admin === '' || adminPassword === '' ? undefined : await this.#names.dnOf(set, admin, ['user']);
    if (adminDn === undefined) return toResult({ outcome: 'not-permitted' });
    const user = await this.#names.user(set, name);
    if (!user || isBlank(newPassword)) {
      if (!(await this.#isAdministrator(adminDn, adminPassword))) return toResult({ outcome: 'not-permitted' });
      return toResult(user ? ONLY_BLANKS : { outcome: 'no-user' });
    }
    const result = await this.#directory.resetPassword(adminDn, adminPassword, user, newPassword);
    if (result.outcome === 'reset') await this.#replication.add(user, newPassword);
    return withObjectId(user, toResult(result));
  }

  #judge(
    set: number,
    user: KnownUser,
    request: Message<'checkPassword'>,
  ): Message<'verdict'> | Promise<Message<'verdict'>> {
    const result = this.#directory.checkPassword(user, request.password, request.wantPasswordStamp);
    return result instanceof Promise
      ? result.then((settled) => {
          if (this.#mayBeStale(user, settled.outcome))
            return this.#refuseIfStale(set, request.user, user, settled.outcome).then(() =>
              withObjectId(user, toVerdict(settled)),
            );
          const verdict = withObjectId(user, toVerdict(settled));
          const isHidden = settled.outcome === 'disabled' && settled.hidden;
          return isHidden ? this.#noteDisabled(user).then(() => verdict) : verdict;
        })
      : withObjectId(user, toVerdict(result));
  }

  #mayBeStale(user: KnownUser, outcome: PasswordOutcome): boolean {
    const admits = outcome === 'right' || outcome === 'expired';
    return this.#directory.hasReplicas === true && (admits ? user.disabled : outcome === 'no-user');
  }

  /**
   * A replica that is behind would let a disabled user in, which lifts the SUSPEND, or deny a new one, which erases the
   * stored password. Such an answer waits for a poll to agree. "Busy", so that no stored password stands in meanwhile.
   */
  async #refuseIfStale(set: number, name: string, user: KnownUser, outcome: PasswordOutcome): Promise<void> {
    if ((await this.#names.isEnabled(set, name, user)) !== (outcome === 'no-user')) return;
    throw new DirectoryBusyError({
      id: 'FOD066E',
      text: `The directory server and the Census disagree on "${printable(user.dn)}".`,
    });
  }

  async #findAndCheck(set: number, request: Message<'checkPassword'>): Promise<Message<'verdict'>> {
    const { user: name, wantFullName } = request;
    const user = await this.#names.user(set, name);
    if (!user) return toVerdict({ outcome: 'no-user' });
    if (!wantFullName) return this.#judge(set, user, request);
    // Read first, so that an answer of "unavailable" has not counted towards a lockout.
    const fullName = await this.#names.fullName(set, name, user);
    const verdict = await this.#judge(set, user, request);
    return verdict.object === undefined ? verdict : { ...verdict, fullName };
  }

  /** For a reset of a user who does not exist. The rights are tested on the administrator's own entry instead. */
  async #isAdministrator(dn: string, password: string): Promise<boolean> {
    const admin = await this.#directory.readByDn(dn, []);
    if (admin?.kind !== 'user') return false;
    const { code, expiresIn } = toVerdict(await this.#directory.checkPassword(admin, password));
    if (code !== ReturnCode.AS_OK || expiresIn === 0) return false;
    return (await this.#directory.hasRights(admin.dn, admin.dn, 'passwordManagement', 'W')).outcome !== 'denied';
  }
}

/** Adds the user's id to a reply. Whoever is refused as an administrator does not learn that the user exists. */
function withObjectId<Reply extends Message<'verdict'> | Message<'result'>>(user: EntryRef, reply: Reply): Reply {
  const nobody = reply.code === ReturnCode.AS_NOUSER || reply.code === ReturnCode.AS_INSUFFICIENTRIGHTS;
  return nobody ? reply : { ...reply, object: user.id };
}

function toVerdict(result: DirectoryCheckResult): Message<'verdict'> {
  switch (result.outcome) {
    case 'right': {
      // 0 would say that it has expired.
      const expiresIn = result.expiresIn < 0 ? undefined : seconds(Math.max(result.expiresIn, 1));
      return {
        type: 'verdict',
        code: ReturnCode.AS_OK,
        expiresIn,
        interval: seconds(result.interval),
        passwordStamp: result.stamp,
        recentChange: result.recentChange,
      };
    }
    case 'expired':
      return { type: 'verdict', code: ReturnCode.AS_OK, expiresIn: 0, interval: seconds(result.interval) };
    case 'unavailable':
      throw errorOf(result);
    default:
      return { type: 'verdict', code: CODES[result.outcome], reason: result.reason };
  }
}

function toResult(result: DirectoryChangeResult | DirectoryResetResult): Message<'result'> {
  switch (result.outcome) {
    case 'unavailable':
      throw errorOf(result);
    case 'unknown':
      return {
        type: 'result',
        code: ReturnCode.AS_NOAGENT,
        uncertain: true,
        reason: "The directory's answer was lost",
      };
    case 'changed':
      return { type: 'result', code: ReturnCode.AS_OK, recentChange: result.recentChange };
    default:
      return { type: 'result', code: CODES[result.outcome], reason: 'reason' in result ? result.reason : undefined };
  }
}

function errorOf({ busy, reason }: Unavailable): Error {
  return busy ? new DirectoryBusyError(reason) : new DirectoryUnavailableError(reason);
}

function seconds(value: number): number | undefined {
  return value > 0 ? Math.min(Math.floor(value), MAX_SECONDS) : undefined;
}
