// What a reply says about the names and passwords in its request. Variables are named after it.
import type { Message } from '../../protocol/messages.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import type { Leaf } from '../fixture/walk.js';

export type PasswordMeaning = 'PASSWORD' | 'WRONG_PASSWORD' | 'TRIED_PASSWORD' | 'NEW_PASSWORD' | 'SHORT_PASSWORD';

const { AS_OK, AS_NO, AS_REVOKED, AS_INTRUDER, AS_PASSDUPLICATE, AS_PASSTOOSHORT, AS_INVALIDREQ } = ReturnCode;
/** These come only after the present password has been found right. */
const ACCEPTED = [AS_OK, AS_REVOKED, AS_PASSDUPLICATE, AS_PASSTOOSHORT, AS_INVALIDREQ];

function returnCodeOf(reply: Message | undefined): number | undefined {
  return reply && reply.type !== 'refusal' && 'code' in reply ? reply.code : undefined;
}

export function meaningOf({ name, type }: Leaf, reply: Message | undefined): PasswordMeaning {
  const code = returnCodeOf(reply);
  if (!isTyped({ name, type })) return code === AS_PASSTOOSHORT ? 'SHORT_PASSWORD' : 'NEW_PASSWORD';
  if (reply?.type === 'entry' && reply.newPasswordNeeded) return 'PASSWORD';
  if (code === AS_NO) return 'WRONG_PASSWORD';
  return code !== undefined && ACCEPTED.includes(code) ? 'PASSWORD' : 'TRIED_PASSWORD';
}

/** Whether the secret is one that its owner typed, with a name, to prove who they are. */
export function isTyped({ name, type }: Pick<Leaf, 'name' | 'type'>): boolean {
  return type.kind === 'password' && !name.startsWith('new');
}

/** Whose the secret is: `adminPassword` is the `admin`'s, and any other the `user`'s or the event's `name`'s. */
export function ownerOf({ name, siblings }: Leaf): string {
  const owner = siblings[name.replace(/Password$/, '')];
  const candidates = [name.endsWith('Password') ? owner : undefined, siblings.user, siblings.name];
  return candidates.find((candidate) => typeof candidate === 'string') ?? '';
}

/** Until a reply shows that a name is a user's, it may be a password that was typed in the wrong place. */
export function provesName(reply: Message | undefined): boolean {
  const code = returnCodeOf(reply);
  return code !== undefined && [...ACCEPTED, AS_NO, AS_INTRUDER].includes(code);
}
