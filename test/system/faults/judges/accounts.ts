// Who may get in where the directory has replicas and each gateway stores passwords. It shares no code with the product.
//
// An account goes through versions, one for each change that is sent. A replica only moves forward through them, and the
// judge is told what each has been seen to hold. So:
//
// - The directory may admit a password if a replica that could answer had not been seen past the last version that it opens.
// - A gateway's local check may admit one until that gateway has been told better: by the directory's verdict on a later
//   password or on this one, by a change through it, or by provisioning, which bars the logonid.
import type { Answer } from './passwords.js';

export interface AccountVersion {
  readonly password: string;
  /** False while the user is disabled, deleted or not yet added. */
  readonly opens: boolean;
  fate: 'acknowledged' | 'in doubt' | 'refused';
}

export interface JudgedAttempt {
  readonly password: string;
  /** For each replica, the version that it had been seen to hold when the attempt began. */
  readonly reached: readonly number[];
}

export interface AttemptResult {
  readonly answer: Answer;
  /** The one that answered, if that is known. */
  readonly gateway?: number;
  /** Those that were not out for the whole attempt. */
  readonly replicas: readonly number[];
  /** Whether a gateway may have the request still, and act on it later. */
  readonly mayLinger?: boolean;
}

const [RIGHT, WRONG] = [0, 1];
const NO_VERDICT = [3, 22];
const [UNKNOWN, DISABLED] = [2, 5];
const IN_DOUBT = ['FOG113E', 'FOG114E'];
const BOTH = [0, 1];

export class AccountJudge {
  readonly findings: string[] = [];
  readonly versions: AccountVersion[];
  readonly reached = [0, 0];
  /** For each gateway, the passwords that its local check may admit. */
  readonly #storable: Set<string>[];

  /** One who `isRegular` is always in good standing, and has a logonid everywhere, so refusals are judged too. */
  constructor(
    readonly user: string,
    password: string,
    readonly isRegular: boolean,
  ) {
    this.versions = [{ password, opens: isRegular, fate: 'acknowledged' }];
    this.#storable = BOTH.map(() => new Set(isRegular ? [password] : []));
  }

  /** Those that some replica may hold, or come to. */
  get candidates() {
    return this.#from(Math.min(...this.reached)).map(({ password }) => password);
  }

  /** Whether no replica may lack a change that was acknowledged. */
  get isReplicated() {
    return Math.min(...this.reached) >= this.versions.findLastIndex(({ fate }) => fate === 'acknowledged');
  }

  /** Before a change is sent. */
  propose(password: string, opens = true) {
    const version: AccountVersion = { password, opens, fate: 'in doubt' };
    this.versions.push(version);
    if (opens) for (const passwords of this.#storable) passwords.add(password);
    return version;
  }

  /** What a replica has been seen to hold. -1 is none of the versions. */
  seen(replica: number, index: number) {
    if (index < this.reached[replica]) {
      return this.#find(`replica ${replica + 1} went back from version ${this.reached[replica]} to ${index}`);
    }
    this.reached[replica] = index;
    const { fate, password } = this.versions[index];
    if (fate === 'refused') this.#find(`the change to ${password} was refused, and was made all the same`);
  }

  /** Every gateway has applied every event. */
  provisioned() {
    if (!this.versions.at(-1)!.opens) for (const passwords of this.#storable) passwords.clear();
  }

  begin(password: string): JudgedAttempt {
    return { password, reached: [...this.reached] };
  }

  logon(attempt: JudgedAttempt, result: AttemptResult) {
    const { password, reached } = attempt;
    const { answer, gateway, replicas, mayLinger } = result;
    const heldAt = (some: readonly number[]) => this.#from(Math.min(...some.map((replica) => reached[replica])));
    const opensIt = (version: AccountVersion) => version.opens && version.password === password;
    const possible = heldAt(replicas);
    const isLocal = answer.decidedBy === 'local';
    if (isLocal) this.#judgeLocal(password, result);
    else if (answer.code === RIGHT && !possible.some(opensIt))
      this.#find(`the directory check let in ${password}, which no replica that could answer held`);
    else if (answer.code === WRONG && this.isRegular && possible.every(opensIt))
      this.#find(`the directory check refused ${password}, which every replica that could answer held`);
    if (this.isRegular && (![RIGHT, WRONG, ...NO_VERDICT].includes(answer.code) || answer.newPasswordNeeded))
      this.#find(`the ${answer.decidedBy ?? 'directory'} check gave code ${answer.code} to a user in good standing`);

    // A gateway whose answer nobody saw may have stored it.
    if ((mayLinger ? heldAt(BOTH) : possible).some(opensIt)) for (const stored of this.#storable) stored.add(password);
    if (isLocal || gateway === undefined) return;
    // Another person may have the name by now, and a wrong password for that one says nothing of this one.
    const isDenial = (this.isRegular ? [WRONG] : [UNKNOWN, DISABLED]).includes(answer.code);
    if (answer.code === RIGHT && possible.some(opensIt))
      this.#storable[gateway] = new Set(possible.slice(possible.findIndex(opensIt)).map((each) => each.password));
    else if (isDenial && !heldAt(BOTH).some(opensIt)) this.#storable[gateway].delete(password);
  }

  /** `attempt` has the old password, and `version` the new one. */
  change(attempt: JudgedAttempt, version: AccountVersion, result: AttemptResult) {
    const { answer, gateway } = result;
    if (answer.uncertain || answer.messages?.some(({ id }) => IN_DOUBT.includes(id))) return;
    version.fate = answer.code === RIGHT ? 'acknowledged' : 'refused';
    if (answer.code !== RIGHT) for (const passwords of this.#storable) passwords.delete(version.password);
    else if (answer.decidedBy === 'local') this.#find(`the change to ${version.password} was made with no directory`);
    this.logon(attempt, result);
    if (answer.code === RIGHT && gateway !== undefined) this.#storable[gateway] = new Set([version.password]);
    for (const replica of BOTH) this.seen(replica, this.reached[replica]);
  }

  #judgeLocal(password: string, { answer, gateway }: AttemptResult) {
    const storable = gateway === undefined ? this.#storable : [this.#storable[gateway]];
    const check = `the local check of ${gateway === undefined ? 'a gateway' : `gateway ${gateway + 1}`}`;
    if (answer.code === RIGHT && !storable.some((passwords) => passwords.has(password)))
      this.#find(`${check} let in ${password}, which it had been told is not in force`);
    if (answer.code === WRONG && this.isRegular && storable.every((all) => all.size === 1 && all.has(password)))
      this.#find(`${check} refused ${password}, which is the one that it stored last`);
  }

  #from(index: number) {
    return this.versions.slice(index).filter(({ fate }) => fate !== 'refused');
  }

  #find(text: string) {
    if (!this.findings.includes(`${this.user}: ${text}`)) this.findings.push(`${this.user}: ${text}`);
  }
}
