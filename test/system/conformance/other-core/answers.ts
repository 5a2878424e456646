// The other core's answers about passwords and the directory. Each comment names a choice that ours makes otherwise.
import { randomUUID } from 'node:crypto';
import type { MessageName } from '../../../../src/conformance/wire/messages.js';
import { Refusal, type ParsedFields } from '../reference/codec.js';
import type { DirectoryEntry, LdifDirectory } from './directory.js';

const MIN_PASSWORD_LENGTH = 6;
const LONG_AGO = '19990101000000Z';

function check(user: DirectoryEntry, password: string) {
  if (user.one('lockedByIntruder') === 'TRUE') return 6;
  // 5 also for a wrong password, and 1 for an empty one.
  if (password !== '' && user.isDisabled) return 5;
  return password !== '' && password === user.one('userPassword') ? 0 : 1;
}

function setPassword(user: DirectoryEntry, password: string, expires: string) {
  // 22 in place of 10 and 11.
  const isOld = [user.one('userPassword'), ...user.history].includes(password);
  if (isOld || password.length < MIN_PASSWORD_LENGTH) return { code: 22, reason: 'Against the policy' };
  user.history.push(...user.all('userPassword'));
  user.set('userPassword', password);
  user.set('passwordExpirationTime', expires);
  return { code: 0, reason: 'Done' };
}

/** A short list comes one item at a time. */
function page(entries: DirectoryEntry[], cursor = 'from 0') {
  const start = Number(/^from (\d+)$/.exec(cursor)?.[1]);
  if (Number.isNaN(start)) return { code: 7 };
  const end = start + Math.ceil(entries.length / 10);
  const items = entries.slice(start, end).map(({ dotted }) => dotted);
  return { code: 0, items, cursor: end < entries.length ? `from ${end}` : undefined };
}

export function answerAbout(directory: LdifDirectory, name: MessageName, fields: ParsedFields): ParsedFields {
  const { password, newPassword, cursor, attribute } = fields;
  const user = directory.named('isUser', fields.user ?? '')!;
  // A user is equal to the containers above, too.
  const equivalences = () => [...directory.containersOf(user), ...directory.groupsOf(user)];
  const answers = {
    CHECK_PASSWORD() {
      const code = check(user, password);
      // The surname first, no interval without an expiry, and a stamp that is never the same.
      const fullName = fields.wantFullName ? `${user.one('sn')}, ${user.name}` : undefined;
      if (code !== 0) return { code, fullName };
      const interval = user.one('passwordExpirationInterval');
      const passwordStamp = fields.wantPasswordStamp ? randomUUID() : undefined;
      return { code, fullName, expiresIn: user.expiresIn, interval: interval && Number(interval), passwordStamp };
    },
    CHANGE_PASSWORD() {
      const code = check(user, password);
      // Every new password has a life.
      return code === 0 ? setPassword(user, newPassword, '20990101000000Z') : { code };
    },
    RESET_PASSWORD() {
      // A reset always leaves the password expired.
      const reply = setPassword(user, newPassword, LONG_AGO);
      if (reply.code === 0) user.set('lockedByIntruder');
      return reply;
    },
    GET_CONTEXT: () => ({ code: 0, value: user.dotted }),
    GROUP_MEMBERS() {
      const group = directory.object(fields.group, 'isGroup');
      return group?.isGroup ? page(directory.membersOf(group), cursor) : { code: 8 };
    },
    LIST_EQUIVALENCES: () => page(equivalences(), cursor),
    SECURITY_EQUALS() {
      const object = directory.object(fields.object);
      return { code: object ? Number(![user, ...equivalences()].includes(object)) : 8 };
    },
    READ_ATTRIBUTE() {
      const object = directory.object(fields.object);
      const value = /^home directory$/i.test(attribute) ? object?.one('homeDirectory') : undefined;
      if (!value) return { code: object ? 13 : 8 };
      return value.length > 65_000 ? { code: 12 } : { code: 0, value };
    },
    RIGHTS() {
      const objects = [fields.trustee, fields.object];
      if (objects.some((text) => [...text].length > 256)) return { code: 9 };
      if (!/^[SCRWA]+$/.test(fields.rights)) return { code: 7 };
      // It can never say.
      return { code: objects.every((text) => directory.object(text)) ? 22 : 8 };
    },
  };
  if (!(name in answers)) throw new Refusal('UNSUPPORTED_REQUEST');
  if ([fields.user, newPassword, attribute].includes('')) return { code: 7 };
  if (name === 'RESET_PASSWORD') {
    const admin = directory.named('isUser', fields.admin);
    const hasRight = admin && directory.groupsOf(admin).some((group) => group.name === 'administrators');
    if (!hasRight || check(admin, fields.adminPassword) !== 0 || admin.expiresIn === 0) return { code: 24 };
  }
  if ('user' in fields && !user) return { code: 2 };
  return { ...answers[name](), object: user?.id };
}
