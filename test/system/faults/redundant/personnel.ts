// People who are added, changed, disabled and deleted on one replica at a time, and who try to log on in every state.
import { Attribute, Change } from 'ldapts';
import { SerialQueue } from '../../../../src/support/async.js';
import { GROUPS as GROUPS_DN, PEOPLE } from '../../../harness/slapd.js';
import { AccountJudge } from '../judges/accounts.js';
import type { Logonid } from '../judges/population.js';
import type { Chance, Trial } from '../trial.js';
import { GROUPS } from '../workload/administrator.js';
import type { Host } from './host.js';
import { verdictOf } from './regular.js';
import type { Replica } from './replica.js';

/** So few that the name of a deleted or renamed person soon goes to another. */
const NAMES = Array.from({ length: 14 }, (_, index) => `P${index + 100}`);
const MAX_PEOPLE = 10;

export interface Employee {
  logonid: Logonid;
  readonly id: string;
  readonly password: string;
  readonly judge: AccountJudge;
  /** A logon that meets a disabled user sets a SUSPEND that only the next logon is sure to lift. */
  hasTriedWhileDisabled?: boolean;
}

const dnOf = (name: string) => `uid=${name},${PEOPLE}`;
const change = (operation: 'add' | 'delete' | 'replace', type: string, ...values: string[]) =>
  new Change({ operation, modification: new Attribute({ type, values }) });

export class Personnel {
  readonly present = new Set<Employee>();
  readonly everybody: Employee[] = [];
  readonly changes: { kind: string; object: string }[] = [];
  readonly #trial: Trial;
  readonly #chance: Chance;
  #replica: Replica | undefined;
  readonly #writes = new SerialQueue();
  /** Those whose access changed last, newest first. */
  #recent: Employee[] = [];
  #serial = 0;

  constructor(trial: Trial, chance: Chance) {
    this.#trial = trial;
    this.#chance = chance;
  }

  /** With none, changes stop. Resolves once none is under way. */
  writeTo(replica: Replica | undefined) {
    this.#replica = replica;
    return this.#writes.settled();
  }

  act() {
    return this.#writes.run(() => this.#replica && this.#change(this.#replica));
  }

  async logOnSomebody(host: Host) {
    if (this.#recent.length > 0) await this.logOn(this.#chance.pick(this.#recent), host);
  }

  async logOn(employee: Employee, host: Host) {
    const { judge, password, logonid } = employee;
    const [attempt, wasBarred] = [judge.begin(password), !judge.versions.at(-1)!.opens];
    const mayBeBarred = () => judge.versions.slice(Math.min(...attempt.reached)).some(({ opens }) => !opens);
    const result = await host.logon(logonid.name, password);
    judge.logon(attempt, result);
    employee.hasTriedWhileDisabled ||= mayBeBarred();
    this.#trial.count(`LOGON of ${wasBarred ? 'a disabled or deleted' : 'an enabled'} person: ${verdictOf(result)}`);
    return result;
  }

  async #change(replica: Replica) {
    const [chance, client, people] = [this.#chance, await replica.client(), [...this.present]];
    const freeName = chance.pick(NAMES.filter((name) => people.every(({ logonid }) => logonid.name !== name)));
    const fullName = `Sample ${++this.#serial}`;
    if (chance.below(MAX_PEOPLE) >= people.length + 2 || people.length < 4)
      return this.#add(replica, freeName, fullName);

    const employee = chance.pick(people);
    const { logonid, judge } = employee;
    const dn = dnOf(logonid.name);
    const made = (changed: Partial<Logonid>, ...kinds: string[]) => this.#made(employee, changed, kinds);
    let action = chance.pick(['delete', 'delete', 'rename', 'describe', 'access', 'access', 'access', 'group']);
    // With no refint overlay a group would keep the old DN. And a replica that lacks an entry must be known to have had it.
    const mayLoseDn = logonid.roles.length === 0 && judge.isReplicated;
    if (!mayLoseDn && ['delete', 'rename'].includes(action)) action = 'group';
    switch (action) {
      case 'delete':
        await this.#changeAccess(employee, false, () => client.del(dn));
        this.present.delete(employee);
        return made({}, 'deleteUser');
      case 'rename':
        await client.modifyDN(dn, `uid=${freeName}`);
        return made({ name: freeName }, 'renameUser', 'moveUser');
      case 'describe':
        await client.modify(dn, change('replace', 'cn', fullName));
        return made({ fullName }, 'modifyUser');
      case 'access': {
        const suspended = !logonid.suspended;
        const lock = change('replace', 'pwdAccountLockedTime', ...(suspended ? ['000001010000Z'] : []));
        const version = change('replace', 'employeeNumber', `${judge.versions.length}`);
        await this.#changeAccess(employee, !suspended, () => client.modify(dn, [lock, version]));
        return made({ suspended }, suspended ? 'disableUser' : 'enableUser');
      }
      default: {
        const group = logonid.roles[0] && chance.below(3) > 0 ? logonid.roles[0] : chance.pick(GROUPS);
        const joins = !logonid.roles.includes(group);
        await client.modify(`cn=${group},${GROUPS_DN}`, change(joins ? 'add' : 'delete', 'member', dn));
        const roles = joins ? [...logonid.roles, group] : logonid.roles.filter((role) => role !== group);
        return made({ roles }, joins ? 'addToGroup' : 'removeFromGroup');
      }
    }
  }

  async #add(replica: Replica, name: string, fullName: string) {
    const password = `Secret-${this.#serial}`;
    const attributes = { uid: name, cn: fullName, sn: name, userPassword: password, employeeNumber: '1' };
    await (await replica.client()).add(dnOf(name), { objectClass: 'inetOrgPerson', ...attributes });
    const [{ entryUUID: id }] = (await replica.read(`(uid=${name})`))!;
    const judge = new AccountJudge(`${name} (${fullName})`, password, false);
    const employee = { id, password, judge, logonid: { name, fullName, suspended: false, roles: [] } };
    await this.#changeAccess(employee, true, async () => {});
    this.present.add(employee);
    this.everybody.push(employee);
    this.#made(employee, {}, ['addUser']);
  }

  async #changeAccess(employee: Employee, opens: boolean, write: () => Promise<void>) {
    const version = employee.judge.propose(employee.password, opens);
    await write();
    version.fate = 'acknowledged';
    this.#recent = [...new Set([employee, ...this.#recent])].slice(0, 4);
  }

  #made(employee: Employee, changed: Partial<Logonid>, kinds: string[]) {
    employee.logonid = { ...employee.logonid, ...changed };
    this.changes.push(...kinds.map((kind) => ({ kind, object: employee.id })));
    this.#trial.count('directory changes acknowledged');
  }
}
