// Someone who keeps changing the directory, and remembers what it acknowledged.
import type { Client } from '../../../../src/client/api.js';
import type { Logonid } from '../judges/population.js';
import type { Rig } from '../rig/rig.js';
import type { Chance, Trial } from '../trial.js';
import { groupDn, modify, personWithPassword, remove, rename, userDn } from '../../../harness/ldif.js';

export const GROUPS = ['GRPA', 'GRPB', 'GRPC', 'GRPD'];
/** So few that the name of a deleted or renamed person soon goes to another. */
const NAMES = Array.from({ length: 80 }, (_, index) => `P${index + 100}`);
const MOST_PEOPLE = 60;

export interface Person extends Logonid {
  readonly id: string;
  readonly password: string;
}

interface Change {
  readonly kind: string;
  readonly ldif: string;
  readonly person: Person;
}

export class Administrator {
  readonly people = new Map<string, Person>();
  readonly departed: Person[] = [];
  readonly changes: { kind: string; object: string }[] = [];
  readonly #trial: Trial;
  readonly #rig: Rig;
  readonly #client: () => Client;
  readonly #chance: Chance;
  #serial = 0;

  constructor(trial: Trial, rig: Rig, client: () => Client) {
    this.#trial = trial;
    this.#rig = rig;
    this.#client = client;
    this.#chance = trial.chance('administrator');
  }

  async act() {
    const { kind, ldif, person } = this.#choose();
    try {
      await this.#rig.changeDirectory(ldif);
    } catch (error) {
      if (!/disk|I\/O|open the database/.test(String(error))) throw error;
      return this.#trial.count('directory changes refused by the disk');
    }
    this.changes.push({ kind, object: person.id });
    // A rename changes the DN too. While another entry still holds the new name, the core reports that half alone.
    if (kind === 'renameUser') this.changes.push({ kind: 'moveUser', object: person.id });
    this.#trial.count('directory changes acknowledged');
    if (kind === 'deleteUser') {
      this.people.delete(person.id);
      this.departed.push(person);
    } else this.people.set(person.id, person);
    if (kind === 'deleteUser' || kind === 'disableUser') await this.#checkShutOut(person, kind);
  }

  /** The directory's refusal is due at once, before any event is applied. */
  async #checkShutOut({ name, password }: Person, kind: string) {
    const { ok } = await this.#client().checkPassword(name, password);
    if (ok) this.#trial.fail(`${name} passed a password check after ${kind} was acknowledged`);
  }

  #choose(): Change {
    const chance = this.#chance;
    const people = [...this.people.values()];
    const freeName = chance.pick(NAMES.filter((name) => people.every((person) => person.name !== name)));
    const serial = ++this.#serial;
    if (chance.below(MOST_PEOPLE) >= people.length) return addition(freeName, serial);

    const person = chance.pick(people);
    const dn = userDn(person.name);
    switch (chance.pick(['delete', 'rename', 'describe', 'access', 'access', 'group', 'group', 'group'])) {
      case 'delete':
        return { kind: 'deleteUser', ldif: remove(dn), person };
      case 'rename': {
        const ldif = rename(dn, `uid=${freeName}`);
        return { kind: 'renameUser', ldif, person: { ...person, name: freeName } };
      }
      case 'describe': {
        const fullName = `Sample ${serial}`;
        return {
          kind: 'modifyUser',
          ldif: modify(dn, 'replace', 'cn', fullName),
          person: { ...person, fullName },
        };
      }
      case 'access': {
        const suspended = !person.suspended;
        const ldif = modify(dn, 'replace', 'loginDisabled', suspended ? 'TRUE' : 'FALSE');
        return { kind: suspended ? 'disableUser' : 'enableUser', ldif, person: { ...person, suspended } };
      }
      default: {
        const group = chance.pick(GROUPS);
        const joins = !person.roles.includes(group);
        const roles = joins ? [...person.roles, group] : person.roles.filter((role) => role !== group);
        const ldif = modify(groupDn(group), joins ? 'add' : 'delete', 'member', dn);
        return { kind: joins ? 'addToGroup' : 'removeFromGroup', ldif, person: { ...person, roles } };
      }
    }
  }
}

function addition(name: string, serial: number): Change {
  const id = `00000000-0000-4000-8000-${String(serial).padStart(12, '0')}`;
  const person = { id, name, fullName: `Sample ${serial}`, password: `Secret-${serial}`, suspended: false, roles: [] };
  const ldif = personWithPassword(name, person.password, { cn: person.fullName, entryUUID: id });
  return { kind: 'addUser', ldif, person };
}
