// What one user's password can be, given only the answers that the user has had. It shares no code with the product.
// The user does one thing at a time, and never uses a password twice.

export interface Answer {
  readonly code: number;
  /** Absent for a change through the API, which only the directory decides, and where no gateway answered. */
  readonly decidedBy?: 'directory' | 'local';
  readonly uncertain?: boolean;
  readonly newPasswordNeeded?: boolean;
  readonly messages?: readonly { readonly id: string }[];
}

const [RIGHT, WRONG] = [0, 1];
/** No core, a refused certificate, and "try again". */
const NO_VERDICT = [3, 4, 22];
/** "Not confirmed", and "changed in the directory, but not stored here". */
const IN_DOUBT = ['FOG113E', 'FOG114E'];

export class PasswordJudge {
  readonly findings: string[] = [];
  /** Passwords that were replaced, oldest first. */
  readonly retired: string[] = [];
  /** Changes from `current` with no clear answer. One of them may have happened, or may yet. */
  readonly unconfirmed = new Set<string>();
  /** Whether the directory has refused `current`, so that one of the unconfirmed changes must have happened. */
  isSuperseded = false;
  acknowledged = 0;
  /** Whether the gateway has promised to hold `current` for an outage. */
  #isStored = false;

  constructor(
    readonly user: string,
    public current: string,
  ) {}

  get candidates() {
    return [...(this.isSuperseded ? [] : [this.current]), ...this.unconfirmed];
  }

  logon(password: string, answer: Answer) {
    if (answer.code !== RIGHT) return this.#refused(password, answer);
    if (this.#accepted(password, answer)) this.#isStored = true;
  }

  change(password: string, newPassword: string, answer: Answer) {
    if (answer.code === RIGHT) {
      if (answer.decidedBy === 'local') this.#find(`the change to ${newPassword} was made with no directory`);
      this.#accepted(password, answer);
      this.#replace(newPassword);
      this.acknowledged++;
      this.#isStored = true;
    } else if (answer.uncertain || answer.messages?.some(({ id }) => IN_DOUBT.includes(id))) {
      this.unconfirmed.add(newPassword);
      this.#isStored = false;
    } else this.#refused(password, answer);
  }

  /** Once no change is unconfirmed: how often the directory wrote the password, and the audit trail says so. */
  tally(written: number, audited: number) {
    const made = this.retired.length;
    if (written !== made) this.#find(`${made} changes took effect, and the directory wrote ${written}`);
    if (audited < this.acknowledged) this.#find(`${this.acknowledged} changes were acknowledged, ${audited} audited`);
  }

  #accepted(password: string, { decidedBy = 'directory' }: Answer) {
    if (!this.candidates.includes(password)) {
      const isOld = this.retired.includes(password) || password === this.current;
      this.#find(`the ${decidedBy} check let in ${password}, which ${isOld ? 'was replaced' : 'was never set'}`);
      return false;
    }
    if (password !== this.current) this.#replace(password);
    return true;
  }

  #refused(password: string, { code, decidedBy = 'directory', newPasswordNeeded }: Answer) {
    if (NO_VERDICT.includes(code) && !newPasswordNeeded) return;
    if (code !== WRONG) return this.#find(`the ${decidedBy} check gave code ${code} to a user in good standing`);
    if (password !== this.current) return;
    if (this.unconfirmed.size > 0) this.isSuperseded ||= decidedBy === 'directory';
    else if (decidedBy === 'directory' || this.#isStored) {
      this.#find(`the ${decidedBy} check refused ${password}, which is in force`);
    }
  }

  #replace(password: string) {
    this.retired.push(this.current);
    this.current = password;
    this.unconfirmed.clear();
    this.isSuperseded = false;
  }

  #find(text: string) {
    this.findings.push(`${this.user}: ${text}`);
  }
}
