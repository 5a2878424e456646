// Generated directory histories, and a plain model of what ACF2 must hold after each.
import fc from 'fast-check';
import { expect } from 'vitest';
import type { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import type { ProvisioningHost } from '../../../src/acf2/model/host.js';
import { runAcf } from '../../../src/acf2/embedded/processor.js';
import { Ledger } from '../../../src/gateway/ownership/ledger.js';

const LEGAL = ['ann', 'bob', 'cy', 'di', 'dev', 'ops', 'qa'];
const USER_NAMES = ['ann', 'bob', 'cy', 'di', 'christophe', 'christopher', 'straße', 'root', 'secadm'];
const GROUP_NAMES = ['dev', 'ops', 'qa', 'engineering', 'wheel'];

export interface Thing {
  id: string;
  isUser: boolean;
  name: string;
  /** The full name, which tells whose logonid is whose. */
  label: string;
  disabled: boolean;
  pending: boolean;
  groups: Set<Thing>;
  password: 'no' | 'yes' | 'either';
}

/** How a history reaches the Receiver. Each is called after the model has changed, but `remove` before. */
export interface Recorder {
  add(thing: Thing): void;
  remove(thing: Thing): void;
  rename(...changes: [Thing, string][]): void;
  relabel(user: Thing): void;
  access(user: Thing): void;
  member(user: Thing, group: Thing): void;
  pending?(thing: Thing): void;
  password?(user: Thing): void;
}

const VERBS = [
  'add',
  'add',
  'add',
  'remove',
  'rename',
  'rename',
  'swap',
  'relabel',
  'access',
  'member',
  'member',
  'member',
  'pending',
  'password',
] as const;
export const change = fc.record({
  verb: fc.constantFrom(...VERBS),
  isUser: fc.constantFrom(true, true, false),
  a: fc.noBias(fc.nat(99)),
  b: fc.noBias(fc.nat(99)),
});
type Change = typeof change extends fc.Arbitrary<infer Value> ? Value : never;

const pick = <T>(items: T[], index: number) => items[index % items.length];
const isLegal = ({ name }: Thing) => LEGAL.includes(name);

export class Directory {
  things: Thing[] = [];
  #count = 0;

  constructor(readonly recorder: Recorder) {}

  present(isUser: boolean) {
    return this.things.filter((thing) => thing.isUser === isUser && !thing.pending);
  }

  apply({ verb, isUser, a, b }: Change) {
    const { recorder } = this;
    const peers = this.present(isUser);
    const free = (isUser ? USER_NAMES : GROUP_NAMES).filter((name) => peers.every((peer) => peer.name !== name));
    const [thing, other, name] = [pick(peers, a), pick(peers, b), pick(free, b)];
    const [user, group] = [pick(this.present(true), a), pick(this.present(false), b)];
    if (verb === 'add' && name) {
      const id = `o${++this.#count}`;
      const added: Thing = {
        id,
        isUser,
        name,
        label: `P ${id}`,
        disabled: isUser && a % 4 === 0,
        pending: false,
        groups: new Set(),
        password: 'no',
      };
      this.things.push(added);
      recorder.add(added);
    } else if (verb === 'remove' && this.things.length > 0) {
      const gone = pick(this.things, a)!;
      recorder.remove(gone);
      this.things = this.things.filter((each) => each !== gone);
      for (const each of this.things) each.groups.delete(gone);
    } else if (verb === 'rename' && thing && name) {
      const old = thing.name;
      thing.name = name;
      recorder.rename([thing, old]);
    } else if (verb === 'swap' && thing && other && thing !== other) {
      [thing.name, other.name] = [other.name, thing.name];
      recorder.rename([thing, other.name], [other, thing.name]);
    } else if (verb === 'relabel' && user) {
      user.label = `P ${user.id} ${b}`;
      recorder.relabel(user);
    } else if (verb === 'access' && user) {
      user.disabled = !user.disabled;
      recorder.access(user);
    } else if (verb === 'member' && user && group) {
      if (!user.groups.delete(group)) user.groups.add(group);
      recorder.member(user, group);
    } else if (verb === 'password' && user && recorder.password) {
      user.password = isLegal(user) || user.password === 'yes' ? 'yes' : 'either';
      recorder.password(user);
    } else if (verb === 'pending' && recorder.pending) {
      const each = pick(
        this.things.filter((one) => one.isUser === isUser),
        a,
      );
      if (!each || (each.pending && !free.includes(each.name))) return;
      each.pending = !each.pending;
      if (each.pending) recorder.pending(each);
      else recorder.add(each);
    }
  }

  /** Whoever has a legal name has exactly its record. Any other record is barred, and belongs to one who has none. */
  async expectIn(host: EmbeddedAcf2) {
    const { view } = host;
    const listing = (await runAcf(host, 'LIST LIKE(-)\nSET X(ROL)\nLIST LIKE(-)')).lines.join('\n');
    const candidates = new Set(listing.match(/[A-Z$][A-Z0-9]*/g));
    for (const name of ['SECADM', 'ASCLIENT']) candidates.delete(name);
    const logonids = new Set([...candidates].filter((name) => view.logonid(name)));
    const roles = new Set([...candidates].filter((name) => view.hasRole(name)));
    for (const role of roles) expect([...logonids]).toEqual(expect.arrayContaining([...view.membersOf(role)]));

    const isPlaced = (thing: Thing) => isLegal(thing) && !thing.pending;
    // A role has no field to tell whose it is, and a real core makes its own object ids.
    const entries = view.links('', 999).map(({ objectId }) => new Ledger(view).entry(objectId)!);
    const leftoverOf = ({ id, name, pending }: Thing) =>
      entries.find((entry) => (pending ? entry.id === id : entry.name === name && !entry.deletePending));
    const roleOf = (group: Thing) => (isPlaced(group) ? group.name.toUpperCase() : leftoverOf(group)?.local);
    for (const thing of this.things) {
      if (!thing.isUser) {
        const role = roleOf(thing);
        if (role) expect(roles.delete(role), `the role ${role} of ${thing.name}`).toBe(true);
        continue;
      }
      const logonid = isPlaced(thing)
        ? thing.name.toUpperCase()
        : [...logonids].find((name) => view.logonid(name)?.fields.NAME === thing.label);
      if (!logonid) continue;
      expect(logonids.delete(logonid), `the logonid of ${thing.name}`).toBe(true);
      const { fields, hasPassword } = view.logonid(logonid)!;
      expect({ logonid, label: fields.NAME, barred: fields.SUSPEND === true, roles: view.rolesOf(logonid) }).toEqual({
        logonid,
        label: thing.label,
        barred: thing.disabled || !isPlaced(thing),
        roles: [...thing.groups].flatMap((group) => roleOf(group) ?? []).sort(),
      });
      if (thing.password !== 'either') expect(hasPassword, `the password of ${logonid}`).toBe(thing.password === 'yes');
    }
    expect([...logonids, ...roles], 'records that belong to nobody').toEqual([]);
    expect(view.logonid('SECADM')?.fields).toMatchObject({ NAME: 'SECURITY ADMIN', SECURITY: true });
    expect([view.logonid('SECADM')?.gatewayBits, view.rolesOf('SECADM')]).toEqual([[], []]);
  }
}

/** A host whose process dies after this many units, even in the middle of a batch. */
export function dyingAfter(units: number, host: ProvisioningHost): ProvisioningHost {
  return {
    view: host.view,
    preparePassword: (password) => host.preparePassword(password),
    rehearsal: () => host.rehearsal(),
    async apply(fence, batch) {
      const outcomes = await host.apply(fence, batch.slice(0, Math.max(units, 0)));
      if ((units -= batch.length) <= 0) throw new Error('Killed');
      return outcomes;
    },
  };
}
