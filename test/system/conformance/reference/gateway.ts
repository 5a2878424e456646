// A gateway's own requests, over any way of asking a core.
import type { ConformanceTarget } from '../../../../src/conformance/target/target-file.js';
import type { Operation } from '../../../../src/conformance/table/paths.js';
import type { MessageName } from '../../../../src/conformance/wire/messages.js';
import { Refusal, type ParsedFields } from './codec.js';
import type { IsRuleBroken } from './faults.js';
import { PROVISIONING } from './journal.js';
import type { RequestHandler } from './peer.js';
import { compares, operationOf } from './table-faults.js';

/**
 * `request` is what the client asked for. `busy` is the refusal behind a code 3 that came of living cores. With
 * `isRejected`, the code is that of an ERROR, and no verdict.
 */
export type AskCore = (
  name: MessageName,
  fields: ParsedFields,
  request: Operation,
) => Promise<{ reply: ParsedFields; busy?: string; isRejected?: boolean }>;

/** A logonid that a Receiver has made. */
export interface ProvisionedLogonid {
  object: string;
  disabled: boolean;
}

const DENIALS: Record<number, string> = {
  1: 'wrong',
  4: 'code 4',
  5: 'disabled',
  6: 'locked',
  23: 'code 23',
  200: 'unknown code',
};

export function gateway(
  kit: ConformanceTarget,
  broken: IsRuleBroken,
  ask: AskCore,
  provisioned = new Map<string, ProvisionedLogonid>(),
): RequestHandler {
  const { users, masks } = kit;
  const localPasswords = new Map([users.excluded, users.hostOwned].map((user) => [user!.name, kit.localPassword]));
  /** By user: the recent change that its newest password came with. */
  const changes = new Map<string, string>();
  const links = new Map<string, string>();
  const barred = ['noLogonid', 'suspended', 'cancelled', 'lapsedLogonid', ...(broken('GWY-7') ? [] : ['startedTask'])];

  function isBarred(user: string, request: Operation) {
    const [state] = Object.entries(users).find(([, some]) => [some].flat().some((one) => one.name === user)) ?? [];
    if (state === undefined) return provisioned.get(user)?.disabled ?? true;
    return barred.includes(state) && !broken('barred-change', { request, state });
  }

  function mask(user: string) {
    const matches = (list: string[]) => list.some((one) => user.startsWith(one.replace('*', '')));
    if (matches(masks!.exclude) || (user === masks!.standard && !broken('GWY-4'))) return 19;
    return matches(masks!.include) ? 18 : 20;
  }

  function entry(code: number, decidedBy = 'directory', more = {}) {
    const messages = code === 0 || broken('GWY-11') ? [] : { id: 'SAMPLE', text: `Refused with code ${code}` };
    return { code, decidedBy, messages, ...more };
  }

  const ownerOf = (user: string) => provisioned.get(user)?.object ?? links.get(user);
  const isOwners = (user: string, object: string | undefined, request: Operation) =>
    !object || compares(broken, 'near-owner', { request }, object, ownerOf(user)) || broken('GWY-14');

  async function logon({ user: name, password, newPassword }: ParsedFields, request: Operation) {
    const user = name.toUpperCase();
    if (newPassword === '') return entry(7);
    const locally = () => {
      const isRight = password !== '' && compares(broken, 'near-stored', {}, password, localPasswords.get(user));
      return entry(isRight && !isBarred(user, request) ? 0 : 1, 'local');
    };
    if (mask(user) === 19 && !broken('GWY-8')) return locally();
    if (user === users.hostOwned!.name && !broken('GWY-15')) return locally();
    const { reply, busy, isRejected } = await ask('CHECK_PASSWORD', { user, password }, request);
    if (broken('no-fallback', { request, state: busy ?? DENIALS[reply.code] ?? 'none' })) return locally();
    const isOutage = reply.code === 3 || isRejected || (broken('GWY-21') && [4, 23].includes(reply.code));
    if (isOutage && (busy || newPassword)) return entry(22);
    if (isOutage) return localPasswords.has(user) ? locally() : entry(3, 'local');
    if (reply.code === 22 && broken('GWY-19')) localPasswords.delete(user);
    if (reply.reason) return entry(reply.code, 'directory', { messages: { id: 'SAMPLE', text: reply.reason } });
    if (reply.code !== 0) return entry(reply.code === 6 && broken('GWY-6') ? 1 : reply.code);
    if (isBarred(user, request)) return entry(5);
    if (reply.object && !ownerOf(user)) links.set(user, reply.object);
    if (!isOwners(user, reply.object, request)) return entry(5);
    if (newPassword && !broken('GWY-10')) {
      const { code } = (await ask('CHANGE_PASSWORD', { user, password, newPassword }, request)).reply;
      if (code !== 0) return entry(code);
    }
    const keepsOld = broken('ended-stored', { request, state: reply.expiresIn === 0 ? 'expired' : 'replaced' });
    if (!newPassword && reply.expiresIn === 0 && !broken('GWY-9')) {
      if (!keepsOld) localPasswords.delete(user);
      return entry(1, 'directory', { newPasswordNeeded: true });
    }
    const mayBeOld = reply.recentChange && changes.get(user) === reply.recentChange && !broken('GWY-20');
    if ((newPassword || !mayBeOld) && !keepsOld) localPasswords.set(user, newPassword ?? password);
    changes.set(user, reply.recentChange);
    return entry(0, broken('GWY-5') ? 'local' : 'directory');
  }

  /** Only a LOGON stores a password, and only one that the core has accepted. */
  async function storingByFault(name: MessageName, fields: ParsedFields, request: Operation) {
    const reply = await serve(name, fields, request);
    const isAnothers = reply.object !== undefined && reply.object !== ownerOf(fields.user) && ownerOf(fields.user);
    const isDenied = reply.code !== 0 && reply.decidedBy !== 'local';
    if (
      (isDenied && broken('denied-stored', { request })) ||
      (isAnothers && !broken('GWY-14') && isOwners(fields.user, reply.object, request))
    )
      localPasswords.set(fields.user, fields.newPassword ?? fields.password);
    return reply;
  }

  return (name, fields) => storingByFault(name, fields, operationOf(name, fields));

  async function serve(name: MessageName, fields: ParsedFields, request: Operation): Promise<ParsedFields> {
    if (name === 'GET_POPULATION' && broken('GWY-12')) return {};
    if (PROVISIONING.includes(name)) throw new Refusal('UNSUPPORTED_REQUEST');
    if (name === 'INCLUDE_EXCLUDE') return { code: mask(fields.user) };
    if (name === 'LOGON') return logon(fields, request);
    if (name !== 'CHECK_PASSWORD') {
      const { reply } = await ask(name, fields, request);
      if (reply.recentChange) changes.set(fields.user, reply.recentChange);
      return reply;
    }
    const wantFullName = broken('GWY-17') ? fields.wantFullName : undefined;
    const { reply } = await ask(name, { ...fields, wantFullName, wantPasswordStamp: undefined }, request);
    if (broken('GWY-1')) return { code: reply.code };
    return broken('GWY-18') ? reply : { ...reply, passwordStamp: undefined };
  }
}
