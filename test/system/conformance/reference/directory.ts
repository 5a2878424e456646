// A core's answers about passwords and the directory, from the population in a target file.
import type { ConformanceTarget, TargetUser } from '../../../../src/conformance/target/target-file.js';
import type { MessageName } from '../../../../src/conformance/wire/messages.js';
import { Refusal, type ParsedFields } from './codec.js';
import type { IsRuleBroken } from './faults.js';

export type ReferenceEntry = Partial<TargetUser> & {
  id: string;
  name: string;
  dn: string;
  purpose?: string;
  members?: string[];
  history?: string[];
};

export const FULL_NAME = 'Sample user';
const PAGE = 100;

const dotted = (dn: string) => dn.replaceAll('.', '\\.').replace(/(^|,)\w+=/g, '.');
const is = (state: 'disabled' | 'locked', { purpose }: ReferenceEntry) => purpose?.startsWith(state) === true;

export class ReferenceDirectory {
  readonly users: ReferenceEntry[];
  readonly groups: ReferenceEntry[];
  down = false;
  readonly #stamps = new Map<string, string>();

  constructor(
    readonly kit: ConformanceTarget,
    readonly broken: IsRuleBroken,
  ) {
    const { changeable, ...named } = structuredClone(kit.users);
    const largeGroupMembers = kit.groups.large!.members.map((dn) => ({ name: dn.split(/[=,]/)[1], dn }));
    const withPurpose = Object.entries(named).map(([purpose, user]) => ({ ...user, purpose }));
    this.users = [...withPurpose, ...changeable, ...largeGroupMembers].map((user) => ({
      ...user,
      id: `user ${user.name}`,
    })) as ReferenceEntry[];
    this.groups = Object.values(kit.groups) as ReferenceEntry[];
  }

  answer(name: MessageName, fields: ParsedFields): ParsedFields {
    const method = this.#methods[name];
    if (!method) throw new Refusal('UNSUPPORTED_REQUEST');
    if ((fields.user === '' && !this.broken('AUT-7')) || fields.newPassword === '') return { code: 7 };
    if (fields.attribute === '' && !this.broken('DIR-15')) return { code: 7 };
    if (this.down) return { code: this.broken('AUT-10') ? 1 : 3 };
    if (name === 'RESET_PASSWORD' && !this.#isAdministrator(fields)) return { code: 24 };
    const user = this.#user(fields.user ?? '');
    if ('user' in fields && !user) {
      if (this.broken('DIR-11') && name === 'GET_CONTEXT') return { code: 2, value: '' };
      return { code: this.broken('AUT-3') ? 1 : 2 };
    }
    const reply = method(fields, user!);
    if (!('user' in fields)) return reply;
    const named = fields.wantFullName && (reply.code === 0 || !this.broken('AUT-21'));
    const stamped = fields.wantPasswordStamp && (reply.code === 0 || this.broken('AUT-22'));
    const stamp = stamped && { passwordStamp: this.#stampOf(user!, fields.password) };
    return { ...reply, object: this.#idOf(user!), ...(named && { fullName: FULL_NAME }), ...stamp };
  }

  swapNames() {
    const [one, other] = this.users.filter(({ purpose }) => purpose === 'unmatched' || purpose === 'noLogonid');
    [one.name, one.dn, other.name, other.dn] = [other.name, other.dn, one.name, one.dn];
  }

  /** The number of this password among all that have been stamped. */
  #stampOf({ id }: ReferenceEntry, password: string) {
    const key = this.broken('AUT-23') ? id : `${id} ${password}`;
    if (!this.#stamps.has(key)) this.#stamps.set(key, `stamp ${this.#stamps.size}`);
    return this.#stamps.get(key);
  }

  #idOf({ id, name, dn }: ReferenceEntry) {
    if (this.broken('AUT-19')) return dn;
    return this.broken('AUT-20') ? `user ${name}` : id;
  }

  #methods: Partial<Record<MessageName, (fields: ParsedFields, user: ReferenceEntry) => ParsedFields>> = {
    CHECK_PASSWORD: ({ password }, user) => {
      const code = this.#check(user, password);
      if (code === 1 && this.broken('AUT-28')) return { code, reason: 'Wrong' };
      if (this.broken('AUT-29')) return { code, recentChange: 'sample' };
      if (code !== 0 || !user.expires) return { code };
      const expiresIn = Math.max(0, Math.floor((Date.parse(user.expires) - Date.now()) / 1000));
      return {
        code,
        expiresIn: this.broken('AUT-9') ? expiresIn || undefined : expiresIn,
        interval: user.intervalSeconds,
      };
    },
    CHANGE_PASSWORD: ({ password, newPassword }, user) => {
      const code = this.#check(user, password);
      if (code === 1 && this.broken('AUT-12')) this.#set(user, newPassword);
      return { code: code || (this.broken('AUT-11') ? 0 : this.#set(user, newPassword)) };
    },
    RESET_PASSWORD: ({ newPassword }, user) => {
      const code = this.broken('AUT-14') ? 0 : this.#set(user, newPassword);
      const frees = is('locked', user) ? !this.broken('AUT-26') : is('disabled', user) && this.broken('AUT-25');
      if (code === 0 && frees) user.purpose = undefined;
      return { code };
    },
    GET_CONTEXT: (_, { dn }) => {
      const value = this.broken('DIR-13') ? dotted(dn).replace('\\\\', '\\') : dotted(dn);
      return { code: 0, value: this.broken('DIR-1') ? dn : value };
    },
    GROUP_MEMBERS: ({ group, cursor }) => {
      const entry = this.#object(group, true);
      if (entry && !entry.members && this.broken('DIR-14')) return { code: 0 };
      const members = entry?.members?.map((dn) => dotted(dn).slice(Number(this.broken('DIR-2'))));
      return members ? this.#page(members, cursor) : { code: 8 };
    },
    LIST_EQUIVALENCES: ({ cursor }, user) => {
      const groups = this.groups.filter(({ members }) => this.broken('DIR-3') || members!.includes(user.dn));
      return this.#page(
        groups.map(({ dn }) => dotted(dn)),
        cursor,
      );
    },
    SECURITY_EQUALS: ({ object }, user) => {
      const entry = this.#object(object);
      if (!entry) return { code: this.broken('DIR-5') ? 1 : 8 };
      return { code: (entry === user && !this.broken('DIR-4')) || entry.members?.includes(user.dn) ? 0 : 1 };
    },
    READ_ATTRIBUTE: ({ object, attribute }) => {
      const entry = this.#object(object);
      if (!entry) return { code: 8 };
      if (attribute === 'userPassword' && this.broken('DIR-7')) return { code: 0, value: '{SSHA}c2FtcGxl' };
      if (!(this.broken('DIR-6') ? /^Home Directory$/ : /^Home Directory$/i).test(attribute)) return { code: 13 };
      return entry.purpose === 'bulky' ? { code: 12 } : { code: entry.home ? 0 : 13, value: entry.home };
    },
    RIGHTS: ({ trustee, object, rights }) => {
      const size = (text: string) => (this.broken('DIR-9') ? Buffer.byteLength(text) : [...text].length);
      if (size(trustee) > 256 || size(object) > 256) return { code: 9 };
      if (!(this.broken('DIR-8') ? /[SCRWA]/ : /^[SCRWA]+$/).test(rights)) return { code: 7 };
      if (!this.#object(trustee) || !this.#object(object)) return { code: 8 };
      return { code: this.#object(trustee)?.purpose === 'administrator' ? 0 : 1 };
    },
  };

  #user(name: string) {
    const fold = (text: string) =>
      this.broken('AUT-8') ? text : this.broken('AUT-27') ? text.toUpperCase() : text.toLowerCase();
    return this.users.find(
      (user) => fold(user.name) === fold(name) && (user.purpose !== 'outsider' || this.broken('AUT-17')),
    );
  }

  #object(text: string, groupsFirst = this.broken('DIR-16')) {
    return (groupsFirst ? [...this.groups, ...this.users] : [...this.users, ...this.groups]).find(
      ({ name, dn }) => name === text || dn === text || (text[0] === '.' && dotted(dn) === text),
    );
  }

  #check(user: ReferenceEntry, password: string) {
    const { broken } = this;
    const candidates = broken('AUT-2') ? this.users : [user];
    const right = password === '' ? broken('AUT-6') : candidates.some((one) => one.password === password);
    if (is('locked', user) && (right || !broken('AUT-5'))) return 6;
    if (!right || (password.length === 100 && broken('AUT-1'))) return 1;
    return is('disabled', user) && !broken('AUT-4') ? 5 : 0;
  }

  #isAdministrator({ admin, adminPassword }: ParsedFields) {
    const user = this.#user(admin);
    if (/^(disabled|locked|expired)Administrator$/.test(user?.purpose ?? '')) return this.broken('AUT-24');
    return user?.password === adminPassword && (user?.purpose === 'administrator' || this.broken('AUT-15'));
  }

  #set(user: ReferenceEntry, password: string) {
    if (password.length < this.kit.minimumPasswordLength!) return this.broken('AUT-13') ? 1 : 11;
    if (user.history?.includes(password)) return 10;
    (user.history ??= []).push(password);
    user.password = password;
    return 0;
  }

  #page(all: string[], cursor = '0') {
    if (!/^\d+$/.test(cursor)) return { code: 7 };
    const end = Number(cursor) + PAGE;
    const next = end < all.length ? String(end - Number(this.broken('DIR-10'))) : undefined;
    return { code: 0, items: all.slice(Number(cursor), end), cursor: next };
  }
}
