// Someone who logs on, changes the password, and now and then tries an old one.
import type { Client } from '../../../../src/client/api.js';
import { PasswordJudge, type Answer } from '../judges/passwords.js';
import { until, type Chance, type Trial } from '../trial.js';

export const firstPassword = (name: string) => `${name}-0`;

export class User {
  readonly judge: PasswordJudge;
  isChanging = false;
  readonly #trial: Trial;
  readonly #client: () => Client;
  readonly #chance: Chance;
  #serial = 0;

  constructor(
    trial: Trial,
    client: () => Client,
    readonly name: string,
  ) {
    this.judge = new PasswordJudge(name, firstPassword(name));
    this.#trial = trial;
    this.#client = client;
    this.#chance = trial.chance(name);
  }

  act() {
    const { judge } = this;
    const draw = this.#chance.below(10);
    if (draw < 3 && !judge.isSuperseded) return this.change(this.#chance.pick(['at logon', 'by the API']));
    if (draw < 6 && judge.retired.length > 0) return this.logon(this.#chance.pick(judge.retired.slice(-2)));
    return this.logon(this.#chance.pick(judge.candidates));
  }

  async logon(password: string) {
    const answer = await this.#client().logon(this.name, password);
    const kind = this.judge.retired.includes(password) ? 'an old password' : 'a password that may be right';
    this.judge.logon(password, answer);
    const verdict = answer.code <= 1 && `${answer.ok ? 'allowed' : 'refused'} by the ${answer.decidedBy} check`;
    this.#record(verdict ? `logons with ${kind}, ${verdict}` : 'logons with no verdict');
    return answer;
  }

  async change(way: string): Promise<Answer> {
    const { judge, name } = this;
    const password = judge.current;
    // Up to 8 characters make a password, and more a phrase. ACF2 keeps the two apart.
    const newPassword = `${name}-${++this.#serial}${this.#chance.pick(['', ' as a phrase'])}`;
    this.isChanging = true;
    const answer = await this.#client()[way === 'at logon' ? 'logon' : 'changePassword'](name, password, newPassword);
    this.isChanging = false;
    judge.change(password, newPassword, answer);
    const outcome = answer.ok ? `acknowledged, ${way}` : judge.unconfirmed.has(newPassword) ? 'in doubt' : 'refused';
    this.#record(`password changes ${outcome}`);
    return answer;
  }

  /** An acknowledged change ends all doubt: no earlier one can take effect after it. */
  async settle() {
    await until(`${this.name} to change the password`, async () => {
      if (!this.judge.isSuperseded) return (await this.change('at logon')).code === 0;
      await this.logon(this.#chance.pick(this.judge.candidates));
      return false;
    });
  }

  #record(figure: string) {
    this.#trial.count(figure);
    this.#trial.fail(...this.judge.findings);
  }
}
