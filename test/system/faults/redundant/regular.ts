// A user in good standing, who logs on by one way, changes the password now and then, and sometimes tries an old one.
import { AccountJudge, type AttemptResult } from '../judges/accounts.js';
import type { AvailabilityJudge } from '../judges/availability.js';
import type { Chance, Trial } from '../trial.js';
import { firstPassword } from '../workload/user.js';
import type { Host } from './host.js';

export interface RegularOptions {
  readonly trial: Trial;
  readonly chance: Chance;
  readonly host: Host;
  readonly availability: AvailabilityJudge;
  /** Hears of each logon with a password that should be right, if a gateway answered it. */
  readonly onTimed: (began: number, ended: number) => void;
}

export class Regular {
  readonly judge: AccountJudge;
  readonly host: Host;
  /** What the user believes the password to be. */
  password: string;
  wantsChange = false;
  isChanging = false;
  /** After a change in doubt, another could go to the other replica, and the two would then disagree. */
  isInDoubt = false;
  readonly #options: RegularOptions;

  constructor(
    readonly name: string,
    readonly way: 'LOGON' | 'RADIUS',
    options: RegularOptions,
  ) {
    this.password = firstPassword(name);
    this.judge = new AccountJudge(name, this.password, true);
    this.host = options.host;
    this.#options = options;
  }

  act() {
    const { availability, chance } = this.#options;
    const { judge } = this;
    const draw = chance.below(100);
    if (availability.isOut(this.name)) return this.logOn();
    if ((draw === 0 || this.wantsChange) && judge.isReplicated && !this.isInDoubt) return this.#change();
    const replaced = judge.versions.filter(
      ({ fate, password }) => fate === 'acknowledged' && password !== this.password,
    );
    if (draw >= 10 || replaced.length === 0) return this.logOn();
    return this.try(chance.pick(replaced.slice(-2)).password, this.way, 'an old password');
  }

  async logOn() {
    const { availability, onTimed } = this.#options;
    const began = performance.now();
    availability.asks(this.name, began);
    const { answer, gateway } = await this.try(this.password, this.way, 'a password that may be right');
    if (gateway !== undefined) onTimed(began, performance.now());
    if (answer.code === 0) return availability.getsIn(this.name, began, performance.now());
    // As anybody would whose change was in doubt, or has not reached the replica that answers.
    const { candidates } = this.judge;
    if (gateway !== undefined) this.password = candidates.at(candidates.indexOf(this.password) - 1) ?? candidates[0];
  }

  async try(password: string, way: Regular['way'], what: string) {
    const attempt = this.judge.begin(password);
    const result = await this.host[way === 'LOGON' ? 'logon' : 'radius'](this.name, password);
    this.judge.logon(attempt, result);
    this.#options.trial.count(`${way} with ${what}: ${verdictOf(result)}`);
    return result;
  }

  async #change() {
    const { availability, chance, trial } = this.#options;
    const { judge, name } = this;
    const { password } = judge.versions[judge.reached[0]];
    const isAtLogon = this.way === 'LOGON' && chance.below(3) > 0;
    // Up to 8 characters make a password, and more a phrase. ACF2 keeps the two apart.
    const version = judge.propose(`${name}-${judge.versions.length}${chance.pick(['', ' as a phrase'])}`);
    const [attempt, began] = [judge.begin(password), performance.now()];
    if (isAtLogon) availability.asks(name, began);
    [this.wantsChange, this.isChanging] = [false, true];
    judge.change(
      attempt,
      version,
      await this.host[isAtLogon ? 'logon' : 'changePassword'](name, password, version.password),
    );
    this.isChanging = false;
    this.isInDoubt = version.fate === 'in doubt';
    if (version.fate !== 'refused') this.password = version.password;
    if (isAtLogon && version.fate === 'acknowledged') availability.getsIn(name, began, performance.now());
    trial.count(`password changes ${version.fate}`);
  }
}

export function verdictOf({ answer: { code, decidedBy = 'directory' } }: AttemptResult) {
  return [3, 22].includes(code)
    ? 'not let in, with no verdict'
    : `${code === 0 ? 'allowed' : 'refused'} by the ${decidedBy} check`;
}
