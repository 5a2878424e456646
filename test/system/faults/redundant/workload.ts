// The light load that one redundant site is under, and the judging of what came of it.
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '../../../../src/support/errors.js';
import { GROUPS as GROUPS_DN, personLdif, POLICY } from '../../../harness/slapd.js';
import { ldifRecord } from '../../../harness/ldif.js';
import { AvailabilityJudge } from '../judges/availability.js';
import { compareEvents, compareLogonids } from '../judges/population.js';
import { Witness } from '../rig/witness.js';
import { comesTrue, until, type Trial } from '../trial.js';
import { GROUPS } from '../workload/administrator.js';
import { firstPassword } from '../workload/user.js';
import { Host } from './host.js';
import { Personnel } from './personnel.js';
import { REPLICAS } from './plan.js';
import { Regular } from './regular.js';
import { isPassword, Replica } from './replica.js';
import { PLATFORMS, type RedundantSite } from './site.js';

const REGULARS = { LOG1: 'LOGON', LOG2: 'LOGON', RAD1: 'RADIUS', RAD2: 'RADIUS' } as const;
const PAUSE_MS = { regular: 700, refused: 200, change: 2200, employee: 1800, replica: 300 };

export const POPULATION = [
  ...Object.keys(REGULARS).map((name) => personLdif(name, firstPassword(name))),
  // A group of this class cannot be empty.
  ...GROUPS.map((cn) =>
    ldifRecord(`cn=${cn},${GROUPS_DN}`, 'objectClass: groupOfNames', `cn: ${cn}`, `member: ${POLICY}`),
  ),
].join('');

const EVENT_WITNESS = `CREATE TABLE witness (platform bigint, id bigint, object text, kind text);
  CREATE FUNCTION witness() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN INSERT INTO witness VALUES (new.platform, new.id, new.object, new.body::json ->> 'kind'); RETURN NULL; END $$;
  CREATE TRIGGER witness AFTER INSERT ON events FOR EACH ROW EXECUTE FUNCTION witness()`;

export class RedundantWorkload {
  readonly availability = new AvailabilityJudge(Object.keys(REGULARS));
  readonly regulars: Regular[];
  readonly personnel: Personnel;
  readonly replicas: Replica[];
  /** For the people whom `personnel` changes. */
  readonly host: Host;
  /** The logons of regulars that a gateway has answered. */
  readonly timings: { began: number; ended: number }[] = [];
  readonly #trial: Trial;
  readonly #site: RedundantSite;
  readonly #witnesses: Witness[];
  /** One that prefers each gateway, for questions that must go to that one. */
  readonly #hostsAt: Host[];
  /** What each replica held when it was last read. */
  readonly #contents = ['', ''];
  readonly #loops: Promise<unknown>[] = [];
  #isSettling = false;
  #isStopped = false;

  constructor(trial: Trial, site: RedundantSite, name: string) {
    this.#trial = trial;
    this.#site = site;
    const onTimed = (began: number, ended: number) => void this.timings.push({ began, ended });
    this.regulars = Object.entries(REGULARS).map(([user, way]) => {
      const own = { host: new Host(site), chance: trial.chance(`${name} ${user}`) };
      return new Regular(user, way, { trial, availability: this.availability, onTimed, ...own });
    });
    this.personnel = new Personnel(trial, trial.chance(`${name} personnel`));
    this.replicas = site.replicas.map((slapd) => new Replica(slapd));
    this.host = new Host(site);
    this.#hostsAt = site.gateways.map(() => new Host(site));
    this.#hostsAt.forEach((host, at) => host.prefer(at));
    this.#witnesses = site.gateways.map((gateway) => new Witness({ core: site.cores[0], gateway }, ['acf2']));
    trial.cleanups.push(async () => {
      this.#isStopped = true;
      const hosts = [this.host, ...this.#hostsAt, ...this.regulars.map(({ host }) => host)];
      await Promise.all([...hosts, ...this.replicas].map((each) => each.close()));
    });
  }

  /** Each regular first logs on at both gateways. */
  async start() {
    await this.#site.query(EVENT_WITNESS);
    for (const regular of this.regulars) {
      for (const at of [0, 1]) {
        regular.host.prefer(at);
        await until(`the first logon of ${regular.name}`, async () => {
          const { answer, gateway } = await regular.try(regular.password, 'LOGON', 'a password that may be right');
          return answer.code === 0 && gateway === at;
        });
      }
      // The pause of a user who is out counts towards that time, so it is short.
      const pauseMs = () => PAUSE_MS[this.availability.isOut(regular.name) ? 'refused' : 'regular'];
      this.#repeat(pauseMs, () => regular.act());
    }
    this.#repeat(
      () => PAUSE_MS.change,
      () => this.personnel.act(),
    );
    this.#repeat(
      () => PAUSE_MS.employee,
      () => this.personnel.logOnSomebody(this.host),
    );
    for (const at of [0, 1])
      this.#repeat(
        () => PAUSE_MS.replica,
        () => this.#watchReplica(at),
      );
  }

  get #judges() {
    return [...this.regulars, ...this.personnel.everybody].map(({ judge }) => judge);
  }

  takeFindings() {
    return this.#judges.flatMap(({ findings }) => findings.splice(0));
  }

  /** With no help but time, the replicas must come to hold every change, and both ACF2s to match them. */
  async settle() {
    await this.personnel.writeTo(undefined);
    this.#isSettling = true;
    this.#contents.fill('');
    let differences: string[] = [];
    const isSettled = await comesTrue(async () => (differences = await this.#differences()).length === 0, {
      everyMs: 300,
    });
    if (!isSettled) throw new Error(`The site did not come into step: ${differences.join('; ')}`);
    this.#isSettling = false;
    for (const judge of this.#judges) judge.provisioned();
    for (const regular of this.regulars) regular.isInDoubt = false;
  }

  /** The last word on everything that happened. The servers are stopped afterwards. */
  async finish() {
    const { cores, gateways } = this.#site;
    await this.settle();
    this.#isStopped = true;
    await Promise.all(this.#loops);
    await until('the last events', async () => (await this.#site.query('SELECT FROM events')).length === 0);
    const findings = await this.#judgeEvents();
    await this.#tryEverybody('directory');
    await Promise.all(cores.map((core) => core.stop()));
    await this.#tryEverybody('local');
    await Promise.all(gateways.map((gateway) => gateway.stop()));

    const audit = this.#witnesses.flatMap((witness) => witness.audit('gateway'));
    const changes = audit.filter(({ id, change, result }) => (change || id === 'AUDA004I') && result === 'AS_OK');
    for (const { name, judge } of this.regulars) {
      const made = judge.versions.slice(1).filter(({ fate }) => fate === 'acknowledged').length;
      const audited = changes.filter(({ subject }) => subject === name).length;
      if (audited < made) findings.push(`${name}: ${made} changes were acknowledged, ${audited} audited`);
    }
    return [...findings, ...this.#witnesses.flatMap((witness) => witness.damage()), ...this.takeFindings()];
  }

  #repeat(pauseMs: () => number, act: () => unknown) {
    const work = async () => {
      for (; !this.#isStopped; await sleep(pauseMs())) await act();
    };
    const fail = (error: unknown) =>
      this.#isStopped || this.#trial.fail(`The workload broke down: ${messageOf(error)}`);
    this.#loops.push(work().catch(fail));
  }

  /** Tells the judges what the replica holds. */
  async #watchReplica(at: number) {
    const isDue = this.#judges.some(
      ({ reached, versions }) => reached[at] < versions.findLastIndex(({ fate }) => fate !== 'refused'),
    );
    if (this.#site.faults.has(REPLICAS[at]) || !(isDue || this.#isSettling)) return;
    const employees = [...this.personnel.everybody];
    const entries = await this.replicas[at].read();
    if (!entries) return;
    this.#contents[at] = entries
      .map(({ entryUUID, entryCSN }) => `${entryUUID} ${entryCSN}`)
      .sort()
      .join();
    for (const { name, judge } of this.regulars) {
      const stored = entries.find(({ uid }) => uid === name)?.userPassword ?? '';
      judge.seen(
        at,
        judge.versions.findLastIndex(({ password }) => isPassword(stored, password)),
      );
    }
    for (const { id, judge } of employees) {
      const entry = entries.find(({ entryUUID }) => entryUUID === id);
      if (entry) judge.seen(at, Number(entry.employeeNumber));
      else if (judge.reached[at] > 0) judge.seen(at, judge.versions.length - 1);
    }
  }

  async #differences() {
    const lacking = this.#judges.filter(({ isReplicated }) => !isReplicated);
    if (lacking.length > 0) return lacking.map(({ user }) => `A replica lacks a change to ${user}`);
    if (this.#contents[0] === '' || this.#contents[0] !== this.#contents[1]) return ['The replicas differ'];
    const present = [...this.personnel.present];
    const wanted = [
      ...present.map(({ logonid }) => logonid),
      ...this.regulars.map(({ name }) => ({ name, fullName: `Sample ${name}`, suspended: false, roles: [] })),
    ];
    for (const [at, witness] of this.#witnesses.entries()) {
      const found = witness.logonids().filter(({ name }) => /^P\d+$/.test(name) || name in REGULARS);
      const differences = compareLogonids(wanted, found);
      for (const employee of present.filter(
        ({ logonid, hasTriedWhileDisabled }) => hasTriedWhileDisabled && !logonid.suspended,
      )) {
        const isSuspended = found.some(({ name, suspended }) => suspended && name === employee.logonid.name);
        if (isSuspended) await this.personnel.logOn(employee, this.#hostsAt[at]);
      }
      if (differences.length > 0) return differences.map((text) => `${PLATFORMS[at]}: ${text}`);
    }
    const waiting = await this.#site.query('SELECT state FROM events');
    return waiting.map(({ state }) => `An event stays in the journal, ${state}`);
  }

  async #judgeEvents() {
    const rows = await this.#site.query(
      'SELECT name, w.id::int, object, kind FROM witness w JOIN platforms p ON p.id = w.platform ORDER BY w.id',
    );
    const entries = (await this.replicas[0].read())!;
    const passwords = this.regulars.flatMap(({ name, judge }) => {
      const object = entries.find(({ uid }) => uid === name)!.entryUUID;
      const sent = judge.versions.slice(1).filter(({ fate }) => fate !== 'refused');
      // A core that does not learn whether its commit was made journals the password again.
      return [...sent, ...sent].map(() => ({ kind: 'replicatePassword', object }));
    });
    this.#trial.count('events journalled', rows.length);
    return PLATFORMS.flatMap((platform, at) => {
      const [journalled, witness] = [rows.filter(({ name }) => name === platform), this.#witnesses[at]];
      const audited = new Set(witness.audit('gateway').map(({ eventId }) => eventId));
      const unaudited = journalled.filter(({ id }) => !audited.has(id));
      return [
        ...compareEvents([...this.personnel.changes, ...passwords], journalled, witness.applied()),
        ...unaudited.map(({ id }) => `Event ${id} is not in the audit trail`),
      ].map((text) => `${platform}: ${text}`);
    });
  }

  /** At each gateway, those in good standing must get in. The judges see to the rest. */
  async #tryEverybody(by: 'directory' | 'local') {
    const { present, everybody } = this.personnel;
    for (const [at, host] of this.#hostsAt.entries()) {
      for (const regular of this.regulars) {
        const { versions, reached } = regular.judge;
        const earlier = versions.slice(0, reached[0]).findLast(({ fate }) => fate === 'acknowledged');
        regular.host.prefer(at);
        await until(`the ${by} check of gateway ${at + 1} to let ${regular.name} in`, async () => {
          const { answer, gateway } = await regular.try(
            versions[reached[0]].password,
            'LOGON',
            'a password that may be right',
          );
          return answer.code === 0 && answer.decidedBy === by && gateway === at;
        });
        if (earlier) await regular.try(earlier.password, 'LOGON', 'an old password');
      }
      for (const employee of new Set([...present, ...everybody.slice(-4)])) {
        const logOn = async () => (await this.personnel.logOn(employee, host)).answer.code === 0;
        if (employee.judge.versions.at(-1)!.opens) await until(`${employee.judge.user} to get in`, logOn);
        else await logOn();
      }
    }
  }
}
