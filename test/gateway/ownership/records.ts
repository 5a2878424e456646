// What the rules of ownership read: a policy, and a view of the security database.
import { onTestFinished } from 'vitest';
import { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import type { HostView, StateChange } from '../../../src/acf2/model/host.js';
import type { Adoption, OwnerLink } from '../../../src/acf2/model/links.js';
import { loadText } from '../../../src/config/members/load.js';
import type { MemberSettings } from '../../../src/config/settings.js';
import { Ledger, newObject, type KnownObject } from '../../../src/gateway/ownership/ledger.js';
import { ownershipPolicy } from '../../../src/gateway/ownership/policy.js';
import { FENCE } from '../../harness/acf2.js';
import { quickHasher } from '../../harness/hasher.js';

export const RECEIVER = 'PROVISIONING 127.0.0.1';

const members = new Map<string, MemberSettings>();

/** Statements are separated by semicolons. */
export function settingsOf(statements = '') {
  if (!members.has(statements)) members.set(statements, loadText(statements.replaceAll(/; */g, '\n')).settings);
  return members.get(statements)!;
}

export const policyOf = (statements = '') => ownershipPolicy(settingsOf(statements), settingsOf(statements));

/** A user, and a group, whose record has their name. The id is the name that they first had. */
export const user = (id: string, more: Partial<KnownObject> = {}): KnownObject => ({
  ...newObject(id, 'logonid', id),
  local: id.toUpperCase(),
  ...more,
});
export const group = (id: string, more: Partial<KnownObject> = {}) => user(id, { kind: 'role', ...more });

export const held = (name: string, objectId: string, more: Partial<Adoption> = {}): Adoption => ({
  kind: 'logonid',
  name,
  objectId,
  objectName: name.toLowerCase(),
  state: 'held',
  cause: 'notAutomatic',
  reason: 'It existed already.',
  ...more,
});

export interface Records {
  /** The fields of each. */
  logonids?: Record<string, object>;
  /** The members of each, or 'GROUP' for a group of roles. */
  roles?: Record<string, string[] | 'GROUP'>;
  links?: OwnerLink[];
  adoptions?: Adoption[];
  remembered?: Record<string, string>;
}

/** For tables of rules that only read. */
export function viewOf({ logonids = {}, roles = {}, links = [], adoptions = [], remembered = {} }: Records) {
  const named = (kind: string, name: string) => (record) => record.kind === kind && record.name === name;
  return {
    logonid: (logonid) => logonids[logonid] && { logonid, fields: logonids[logonid] },
    hasRole: (role) => role in roles,
    isGroupOfRoles: (role) => roles[role] === 'GROUP',
    membersOf: (role) => roles[role],
    linkTo: (kind, name) => links.find(named(kind, name)),
    linkOf: (id) => links.find(({ objectId, kept }) => objectId === id && !kept),
    noteOf: () => undefined,
    adoption: (kind, name) => adoptions.find(named(kind, name)),
    adoptionsOf: (id) => adoptions.filter(({ objectId }) => objectId === id),
    recall: (key) => remembered[key],
  } as HostView;
}

/** The embedded ACF2, for rules whose changes must be read back. It has the logonids ANN, BOB and CY, and the role PAY. */
export async function database() {
  const host = EmbeddedAcf2.create(':memory:', { hasher: quickHasher() });
  onTestFinished(() => host.close());
  const logonids = { ANN: { NAME: 'ANN LEE' }, BOB: {}, CY: {} };
  const commands = [
    ...Object.entries(logonids).map(([logonid, fields]) => ({ kind: 'insertLogonid', logonid, fields }) as const),
    { kind: 'insertRole', role: 'PAY', members: ['ANN'] } as const,
  ];
  await host.apply(FENCE, [() => ({ commands, state: [] })]);
  const { view } = host;
  const write = (...state: StateChange[]) => host.changeState(() => ({ state }));
  /** Gives how many changes were written. */
  const change = async (work: (ledger: Ledger) => unknown) => {
    const ledger = new Ledger(view);
    work(ledger);
    await write(...ledger.state);
    return ledger.state.length;
  };
  return {
    host,
    view,
    write,
    change,
    read: new Ledger(view),
    save: (object: KnownObject) => change((ledger) => ledger.save(ledger.entry(object.id), object)),
    hold: (...adoptions: Adoption[]) =>
      write(...adoptions.map((adoption) => ({ kind: 'putAdoption', adoption }) as const)),
  };
}
