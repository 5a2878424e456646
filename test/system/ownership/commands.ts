// What each step does, to the real sites and to the model alike, and when it applies.
import { formatLdifEntry } from '../../../src/core/directory/ldif/writer.js';
import { isGroupName, STORED_DAYS, type LocalName, type Power, type Step } from './history.js';
import { count } from './invariants.js';
import { tryLogon } from './judge-logons.js';
import type { Entry, Identity, Model } from './model.js';
import type { Rig } from './rig.js';
import { HELP_DESK, INSIDE, OUTSIDE, PLATFORM } from './template.js';

type Work = () => Promise<unknown>;
/** Gives the work to do, or something false if the step does not apply now. It changes nothing itself. */
type Command = (model: Model, rig: Rig, ...operands: never[]) => Work | false | undefined | '';

export function workOf([kind, ...operands]: Step, model: Model, rig: Rig) {
  return COMMANDS[kind](model, rig, ...(operands as never[])) || undefined;
}

// In the directory.

const rdnOf = (name: string) => `${isGroupName(name) ? 'cn' : 'uid'}=${name.toLowerCase()}`;
const dnOf = ({ name, inSet }: Pick<Entry, 'name' | 'inSet'>) => `${rdnOf(name)},${inSet ? INSIDE : OUTSIDE}`;

function find(model: Model, name: string) {
  const identity = model.named(name);
  return identity && { identity, entry: model.directory.get(identity.id)! };
}

async function add(model: Model, rig: Rig, name: string) {
  if (model.identities.some(({ names }) => names.has(name))) count('a name is reused');
  const person = model.newIdentity(name);
  const password = person.kind === 'role' ? '' : model.newPassword({ person });
  const entry = { name, inSet: true, disabled: false, password, groups: [] };
  const attributes = password
    ? { objectClass: 'inetOrgPerson', cn: person.fullName, userPassword: password }
    : { objectClass: 'groupOfNames' };
  await rig.directory.manager.importLdif(formatLdifEntry(dnOf(entry), { ...attributes, entryUUID: person.id }));
  model.directory.set(person.id, entry);
}

async function remove(model: Model, rig: Rig, { id }: Identity) {
  await rig.directory.manager.delete(dnOf(model.directory.get(id)!));
  model.directory.delete(id);
}

async function move(rig: Rig, entry: Entry, to: Partial<Entry>, rdn = rdnOf(to.name ?? entry.name)) {
  const parent = (to.inSet ?? entry.inSet) ? INSIDE : OUTSIDE;
  await modify(rig, dnOf(entry), 'changetype: modrdn', `newrdn: ${rdn}`, 'deleteoldrdn: 1', `newsuperior: ${parent}`);
  Object.assign(entry, to);
}

const modify = (rig: Rig, dn: string, ...lines: string[]) =>
  rig.directory.manager.importLdif([`dn: ${dn}`, ...lines, ''].join('\n'));

const setInSet = (inSet: boolean) => (model: Model, rig: Rig, name: string) => {
  const entry = find(model, name)?.entry;
  return entry?.inSet === !inSet && (() => move(rig, entry, { inSet }));
};

const setDisabled = (disabled: boolean) => (model: Model, rig: Rig, name: string) => {
  const entry = find(model, name)?.entry;
  if (entry?.disabled !== !disabled) return false;
  return () => rig.directory.manager.setDisabled(dnOf(Object.assign(entry, { disabled })), disabled);
};

const setMember = (joins: boolean) => (model: Model, rig: Rig, userName: string, groupName: string) => {
  const [user, group] = [find(model, userName)?.entry, find(model, groupName)];
  if (!user || !group || user.groups.includes(group.identity.id) === joins) return false;
  return async () => {
    const change = `${joins ? 'add' : 'delete'}: member`;
    await modify(rig, dnOf(group.entry), 'changetype: modify', change, `member: ${dnOf(user)}`);
    const { memberships } = model.named(userName)!;
    memberships.set(group.identity.id, !joins || memberships.has(group.identity.id));
    user.groups = joins ? [...user.groups, group.identity.id] : user.groups.filter((id) => id !== group.identity.id);
  };
};

function newPassword(model: Model, rig: Rig, name: string, by: 'logon' | 'api' | 'reset' | 'directory') {
  const found = find(model, name);
  if (!found || (by !== 'directory' && !(model.coreIsUp && model.placedAs(name) === found.identity))) return false;
  const { identity: person, entry } = found;
  return async () => {
    const [password, newPassword] = [entry.password, model.newPassword({ person })];
    const ways = {
      logon: () => tryLogon(model, rig, { name, password, newPassword, online: true }),
      api: async () => (await rig.client.changePassword(name, password, newPassword)).ok,
      reset: async () => (await rig.client.resetPassword({ ...HELP_DESK, user: name, newPassword })).ok,
      directory: () => rig.directory.manager.setPassword(dnOf(entry), newPassword).then(() => true),
    };
    if (!(await ways[by]())) return;
    count(`password changed by ${by}`);
    entry.password = newPassword;
    if (by === 'reset' && model.setup.passwordDays) model.passwords.get(newPassword)!.expiresOn = model.day;
    if (by === 'directory') return;
    if (model.setup.replicate) person.replicated.push(newPassword);
    const logonid = model.logonid(name);
    if (by === 'logon' || logonid?.owner !== person || model.isPrivileged(logonid)) return;
    model.forgetStoredPassword(logonid);
    logonid.localPassword = undefined;
    if (by === 'api')
      Object.assign(logonid, { mayHold: new Map([[newPassword, model.day + STORED_DAYS]]), guessesInARow: 0 });
  };
}

// In ACF2.

export async function setLocalPassword(model: Model, rig: Rig, name: string) {
  const logonid = model.logonid(name)!;
  logonid.localPassword = model.newPassword({ mark: logonid.mark, person: logonid.owner });
  logonid.holds = undefined;
  await rig.acf('SET LID', `CHANGE ${name} PHONE(${logonid.mark}) PASSWORD(${logonid.localPassword})`);
}

async function insert(model: Model, rig: Rig, name: string, whose: LocalName, power?: Power) {
  const namesake = model.named(name)?.fullName ?? model.nextFullName;
  const logonid = model.newLogonid(name, { blank: '', stranger: 'Wim Xavier', namesake }[whose]);
  if (power) logonid.bits.add(power);
  for (const role of model.roles) if (role.members.delete(name)) role.members.add(logonid.mark);
  await rig.acf('SET LID', `INSERT ${name} ${logonid.fullName && `NAME('${logonid.fullName}')`} ${power ?? ''}`);
  await setLocalPassword(model, rig, name);
}

/** The model's name for a mask or a logonid, if an administrator would put that in a role. */
const memberFor = (model: Model, entry: string) => (entry.endsWith('-') ? entry : model.logonid(entry)?.mark);

async function addMember(model: Model, rig: Rig, name: string, entry: string) {
  const role = model.role(name)!;
  for (const members of [role.members, role.localMembers]) members.add(memberFor(model, entry)!);
  await rig.acf('SET X(ROL)', `CHANGE ${name} INCLUDE(${entry}) ADD`);
}

const setBit = (bit: string, on: boolean) => (model: Model, rig: Rig, name: string) => {
  const logonid = model.logonid(name);
  // An administrator can also lift a SUSPEND that the gateway set, or set one that is on.
  const isOn = bit === 'SUSPEND' && !on ? logonid?.showsSuspend : logonid?.bits.has(bit);
  if (!logonid || isOn === on) return false;
  return async () => {
    logonid.bits[on ? 'add' : 'delete'](bit);
    if (bit === 'SUSPEND') logonid.showsSuspend = on;
    if (bit === 'AUDIT') logonid.holds = undefined;
    if (bit === 'AUDIT' && !on) logonid.wasBarred = true;
    if (bit === 'AUDIT' && !on) model.awaitsFullSync = true;
    if (bit === 'SUSPEND' && !on && logonid.owner && !logonid.owner.changed) {
      logonid.wasBarred &&= !(model.isInGoodStanding(logonid.owner) && model.setup.receiver);
    }
    await rig.acf('SET LID', `CHANGE ${name} ${on ? '' : 'NO'}${bit}`);
  };
};

const decide = (decision: 'adopt' | 'refuse') => (model: Model, rig: Rig, name: string) => {
  const record = model.record(name);
  const holds = rig.holds().filter((hold) => hold.name === name);
  if (!record || holds.length !== 1 || (decision === 'refuse' && holds[0].refused)) return false;
  return async () => {
    const { object } = holds[0];
    Object.assign(record, decision === 'adopt' ? { approved: object } : { refused: object, approved: undefined });
    await rig.decide(decision, record.kind, name);
  };
};

// Faults.

async function coreUp(model: Model, rig: Rig) {
  await rig.coreUp();
  model.coreIsUp = true;
  model.poll();
}

/** For what a core takes up at its next poll, along with the directory's changes. */
async function pollNow(model: Model, rig: Rig) {
  await rig.poll();
  model.poll();
}

export async function tryAll(model: Model, rig: Rig, how: 'online' | 'outage') {
  const online = how === 'online' && model.coreIsUp;
  if (!online) await rig.authLocal(true);
  // The right password goes last, since it would replace a stored one that the others might find.
  const tryAt = async (name: string) => {
    const isRight = (password: string) => password === model.directory.get(model.placedAs(name)?.id ?? '')?.password;
    const passwords = model.passwordsToTry(name).sort((a, b) => Number(isRight(a)) - Number(isRight(b)));
    for (const password of online || model.setup.guesses < 10 ? passwords : passwords.reverse()) {
      await tryLogon(model, rig, { name, password, online });
    }
  };
  const outcomes = await Promise.allSettled(model.logonids.map(({ name }) => tryAt(name)));
  for (const outcome of outcomes) if (outcome.status === 'rejected') throw outcome.reason;
  if (!online) await rig.authLocal(false);
}

const setFlag = (flag: 'receiverIsUp' | 'isPolling', on: boolean) => (model: Model) =>
  model[flag] !== on && (flag === 'isPolling' || model.setup.receiver) && (async () => (model[flag] = on));

const COMMANDS: Record<Step[0], Command> = {
  add: (model, rig, name: string) => !model.named(name) && (() => add(model, rig, name)),
  delete(model, rig, name: string) {
    const identity = model.named(name);
    return identity && (() => remove(model, rig, identity));
  },
  reuse(model, rig, name: string) {
    const identity = model.named(name);
    return identity && (() => remove(model, rig, identity).then(() => add(model, rig, name)));
  },
  rename(model, rig, from: string, name: string) {
    const entry = find(model, from)?.entry;
    return entry && !model.named(name) && (() => move(rig, entry, { name }));
  },
  swap(model, rig, name: string, other: string) {
    const [first, second] = [find(model, name)?.entry, find(model, other)?.entry];
    if (!first || !second || first === second) return false;
    return async () => {
      const spare = `${rdnOf(name)}-spare`;
      const spareDn = dnOf(first).replace(rdnOf(name), spare);
      await move(rig, first, {}, spare);
      await move(rig, second, { name });
      await modify(rig, spareDn, 'changetype: modrdn', `newrdn: ${rdnOf(other)}`, 'deleteoldrdn: 1');
      first.name = other;
    };
  },
  leave: setInSet(false),
  rejoin: setInSet(true),
  disable: setDisabled(true),
  enable: setDisabled(false),
  join: setMember(true),
  quit: setMember(false),
  newPassword,

  insert: (model, rig, name: string, whose: LocalName, power?: Power) =>
    !model.logonid(name) && (() => insert(model, rig, name, whose, power)),
  insertRole: (model, rig, name: string, entry?: string) =>
    !model.role(name) &&
    (async () => {
      await rig.acf('SET X(ROL)', `INSERT ${name} INCLUDE(${model.newRole(name).mark}) ROLE`);
      if (entry && memberFor(model, entry)) await addMember(model, rig, name, entry);
    }),
  addMember(model, rig, name: string, entry: string) {
    const member = memberFor(model, entry);
    return member && model.role(name)?.members.has(member) === false && (() => addMember(model, rig, name, entry));
  },
  promote: setBit('AUDIT', true),
  demote: setBit('AUDIT', false),
  suspend: setBit('SUSPEND', true),
  unsuspend: setBit('SUSPEND', false),
  setPassword: (model, rig, name: string) => model.logonid(name) && (() => setLocalPassword(model, rig, name)),
  erase(model, rig, name: string) {
    const logonid = model.logonid(name);
    if (!logonid) return false;
    return async () => {
      model.forget(logonid);
      for (const role of model.roles) if (role.members.delete(logonid.mark)) role.members.add(name);
      model.awaitsFullSync = true;
      await rig.acf('SET LID', `DELETE ${name}`);
    };
  },
  adopt: decide('adopt'),
  refuse: decide('refuse'),
  release(model, rig, name: string) {
    const record = model.record(name);
    if (!record?.owner) return false;
    return async () => {
      const { id } = record.owner!;
      model.setOwner(record, undefined);
      record.refused = id;
      model.awaitsFullSync = true;
      await rig.decide('release', record.kind, name);
    };
  },

  endPending(model, rig, name: string) {
    const identity = model.placedAs(name);
    if (!model.coreIsUp || !model.isPolling || model.core.get(identity?.id ?? '')?.state !== 'pending') return false;
    return async () => {
      await rig.endPending(identity!.kind, name);
      model.end(identity!);
    };
  },
  approveDeletions(model, rig) {
    const held = model.identities.filter(({ id }) => model.core.get(id)?.state === 'held');
    if (!model.coreIsUp || !model.isPolling || held.length === 0) return false;
    return async () => {
      await rig.approveDeletions();
      for (const identity of held) model.remove(identity);
      await pollNow(model, rig);
    };
  },
  fullSync: (model, rig) =>
    model.coreIsUp &&
    model.receiverIsUp &&
    (async () => {
      await rig.fullSync();
      model.awaitsFullSync &&= model.isParking;
    }),

  receiverDown: setFlag('receiverIsUp', false),
  receiverUp: setFlag('receiverIsUp', true),
  pollsStop: setFlag('isPolling', false),
  pollsResume: setFlag('isPolling', true),
  coreDown: (model, rig) => model.coreIsUp && (() => rig.coreDown().then(() => (model.coreIsUp = false))),
  coreUp: (model, rig) => !model.coreIsUp && (() => coreUp(model, rig)),
  restartGateway: (_model, rig) => () => rig.restartGateway(),
  park: (model, rig, kind: string) =>
    model.setup.receiver &&
    !model.isParking &&
    (async () => {
      model.isParking = true;
      rig.failEvents(kind);
    }),
  resend: (model, rig) =>
    model.coreIsUp &&
    model.isParking &&
    (async () => {
      model.isParking = false;
      rig.failEvents();
      await rig.admin.events.resend(PLATFORM);
    }),
  backup: (model, rig) => () => rig.backup().then(() => model.takeBackup()),
  restore: (model, rig, what: string) =>
    model.backup &&
    (async () => {
      count(`${what} restored`);
      if (what !== 'core') await rig.restoreGateway().then(() => model.restorePlatform());
      if (what === 'gateway') return;
      await rig.restoreCore();
      model.restoreCore();
      await coreUp(model, rig);
    }),
  daysPass: (model, rig, days: number) => async () => {
    await rig.setDay((model.day += days));
    if (model.coreIsUp) await coreUp(model, rig);
  },

  logon(model, rig, name: string) {
    const password = find(model, name)?.entry.password;
    return password && (() => tryLogon(model, rig, { name, password, online: model.coreIsUp }));
  },
  tryAll: (model, rig, how: 'online' | 'outage') => () => tryAll(model, rig, how),
};
