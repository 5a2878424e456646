// Provisioning, logons and password changes that go on while faults are injected, and their judging.
import { setTimeout as sleep } from 'node:timers/promises';
import type { Client } from '../../../../src/client/api.js';
import { messageOf } from '../../../../src/support/errors.js';
import { compareEvents, compareLogonids } from '../judges/population.js';
import { startRig, type Rig, type RigOptions } from '../rig/rig.js';
import { Witness } from '../rig/witness.js';
import { comesTrue, until, type Trial } from '../trial.js';
import { Administrator, GROUPS } from './administrator.js';
import { group, personWithPassword } from '../../../harness/ldif.js';
import { firstPassword, User } from './user.js';

const USERS = ['USR1', 'USR2', 'USR3', 'USR4'];

export async function startWorkload(trial: Trial, options: Partial<RigOptions> = {}) {
  const names = trial.short ? USERS.slice(0, 2) : USERS;
  const ldif = [
    ...names.map((name) => personWithPassword(name, firstPassword(name))),
    ...GROUPS.map((name) => group(name, [])),
    options.ldif ?? '',
  ].join('');
  const workload = new Workload(trial, await startRig(trial, { ...options, ldif }), names);
  trial.cleanups.push(() => workload.client.close());
  trial.cleanups.push(() => workload.pause());
  workload.resume();
  await workload.recovers();
  return workload;
}

export class Workload {
  readonly witness: Witness;
  readonly users: User[];
  readonly administrator: Administrator;
  client: Client;
  readonly #trial: Trial;
  readonly #loops = new Map<User | Administrator, { stop: boolean; done?: Promise<void> }>();

  constructor(
    trial: Trial,
    readonly rig: Rig,
    names: readonly string[],
  ) {
    this.#trial = trial;
    this.witness = new Witness(rig);
    this.client = rig.openClient();
    this.users = names.map((name) => new User(trial, () => this.client, name));
    this.administrator = new Administrator(trial, rig, () => this.client);
  }

  resume(actors: readonly (User | Administrator)[] = [...this.users, this.administrator]) {
    for (const actor of actors) {
      const loop: { stop: boolean; done?: Promise<void> } = { stop: false };
      const pauseMs = actor instanceof User || this.#trial.short ? 100 : 25;
      const work = async () => {
        for (; !loop.stop; await sleep(pauseMs)) await actor.act();
      };
      loop.done = work().catch((error) => this.#trial.fail(`The workload broke down: ${messageOf(error)}`));
      this.#loops.set(actor, loop);
    }
  }

  async pause(actors: readonly (User | Administrator)[] = [...this.#loops.keys()]) {
    const loops = actors.map((actor) => this.#loops.get(actor)!);
    for (const loop of loops) loop.stop = true;
    await Promise.all(loops.map(({ done }) => done));
  }

  /** With no help but time, a password change must be acknowledged again, and ACF2 must come to match the model. */
  async recovers() {
    const acknowledged = () => this.users.reduce((sum, { judge }) => sum + judge.acknowledged, 0);
    const before = acknowledged();
    await until('a password change to be acknowledged', () => acknowledged() > before);
    await this.pause([this.administrator]);
    await this.#converge();
    this.resume([this.administrator]);
  }

  /** The last word on everything that happened. The core is dead afterwards. */
  async finish() {
    const { witness, administrator, users } = this;
    const trial = this.#trial;
    await this.pause();
    await Promise.all(users.map((user) => user.settle()));
    await this.#converge();
    const journalled = witness.journalled();
    trial.fail(...compareEvents(administrator.changes, journalled, witness.applied()), ...witness.damage());
    trial.note('events journalled', journalled.length);

    await this.#checkVerdicts('directory');
    await this.rig.core.stop();
    await this.#checkVerdicts('local');
    await this.rig.gateway.stop();

    const audit = witness.audit('gateway');
    trial.note('events sent again, and recognised', audit.filter(({ repeated }) => repeated).length);
    const changes = audit.filter(({ id, change, result }) => (change || id === 'AUDA004I') && result === 'AS_OK');
    for (const { name, judge } of users) {
      judge.tally(witness.passwordWrites(name), changes.filter(({ subject }) => subject === name).length);
      trial.fail(...judge.findings);
    }
    const audited = new Set(audit.map(({ eventId }) => eventId));
    const unaudited = journalled.filter(({ id }) => !audited.has(id)).length;
    if (unaudited > 0) trial.fail(`${unaudited} events were applied, and are not in the audit trail`);
  }

  async #converge() {
    const differences = () => {
      const found = this.witness.logonids().filter(({ name }) => /^P\d+$/.test(name));
      const backlog = this.witness.backlog();
      return [
        ...compareLogonids([...this.administrator.people.values()], found),
        ...(backlog > 0 ? [`${backlog} events stay in the journal`] : []),
      ];
    };
    this.#trial.count('comparisons of ACF2 with the model');
    if (await comesTrue(() => differences().length === 0)) return;
    this.#trial.fail(...differences());
    throw new Error(`ACF2 did not come to match the directory: ${this.rig.gateway.lastWords}`);
  }

  async #checkVerdicts(by: 'directory' | 'local') {
    const expect = async (name: string, password: string, allowed: boolean) => {
      await until(`the ${by} check of ${name}`, async () => {
        const { ok, code, decidedBy } = await this.client.logon(name, password);
        if (code === 22 || decidedBy === undefined) return false;
        if (ok !== allowed)
          this.#trial.fail(`${name}: in the end, the ${decidedBy} check gave code ${code} to ${password}`);
        // ACF2 itself refuses a name that the directory does not know.
        return decidedBy === by || code === 2;
      });
    };
    for (const { name, judge } of this.users) {
      await expect(name, judge.current, true);
      await expect(name, judge.retired.at(-1)!, false);
    }
    const some = this.#trial.short ? 3 : Infinity;
    const { people, departed } = this.administrator;
    for (const { name, password, suspended } of [...people.values()].slice(-some))
      await expect(name, password, !suspended);
    for (const { name, password } of departed.slice(-Math.min(some, 20))) await expect(name, password, false);
  }
}
