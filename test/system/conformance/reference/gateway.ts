// A gateway's own requests, over any way of asking a core.
import type { ConformanceTarget } from '../../../../src/conformance/target/target-file.js';
import type { MessageName } from '../../../../src/conformance/wire/messages.js';
import { Refusal, type ParsedFields } from './codec.js';
import type { IsRuleBroken } from './faults.js';
import { PROVISIONING } from './journal.js';
import type { RequestHandler } from './peer.js';

/** `busy` marks a code 3 that came of living cores. */
export type AskCore = (name: MessageName, fields: ParsedFields) => Promise<{ reply: ParsedFields; busy?: boolean }>;

/** `links` has the object that each logonid belongs to. */
export function gateway(
  kit: ConformanceTarget,
  broken: IsRuleBroken,
  ask: AskCore,
  links = new Map<string, string>(),
): RequestHandler {
  const { users, masks } = kit;
  const localPasswords = new Map([users.excluded, users.hostOwned].map((user) => [user!.name, kit.localPassword]));
  /** By user: the recent change that its newest password came with. */
  const changes = new Map<string, string>();
  const barred = [users.noLogonid, users.suspended, users.cancelled, users.lapsedLogonid];
  if (!broken('GWY-7')) barred.push(users.startedTask);

  function mask(user: string) {
    const matches = (list: string[]) => list.some((one) => user.startsWith(one.replace('*', '')));
    if (matches(masks!.exclude) || (user === masks!.standard && !broken('GWY-4'))) return 19;
    return matches(masks!.include) ? 18 : 20;
  }

  function entry(code: number, decidedBy = 'directory', more = {}) {
    const messages = code === 0 || broken('GWY-11') ? [] : { id: 'SAMPLE', text: `Refused with code ${code}` };
    return { code, decidedBy, messages, ...more };
  }

  async function logon({ user, password, newPassword }: ParsedFields) {
    const locally = () => entry(localPasswords.get(user) === password ? 0 : 1, 'local');
    if (mask(user) === 19 && !broken('GWY-8')) return locally();
    if (user === users.hostOwned!.name && !broken('GWY-15')) return locally();
    const { reply, busy } = await ask('CHECK_PASSWORD', { user, password });
    if (reply.code === 3 && (busy || newPassword)) return entry(22);
    if (reply.code === 3) return localPasswords.has(user) ? locally() : entry(3, 'local');
    if (reply.code === 22 && broken('GWY-19')) localPasswords.delete(user);
    if (reply.reason) return entry(reply.code, 'directory', { messages: { id: 'SAMPLE', text: reply.reason } });
    if (reply.code !== 0) return entry(reply.code === 6 && broken('GWY-6') ? 1 : reply.code);
    if (barred.some((one) => one?.name === user)) return entry(5);
    if (reply.object && !links.has(user)) links.set(user, reply.object);
    if (reply.object && links.get(user) !== reply.object && !broken('GWY-14')) return entry(5);
    if (newPassword && !broken('GWY-10')) {
      const { code } = (await ask('CHANGE_PASSWORD', { user, password, newPassword })).reply;
      if (code !== 0) return entry(code);
    }
    if (!newPassword && reply.expiresIn === 0 && !broken('GWY-9'))
      return entry(1, 'directory', { newPasswordNeeded: true });
    const mayBeOld = reply.recentChange && changes.get(user) === reply.recentChange && !broken('GWY-20');
    if (newPassword || !mayBeOld) localPasswords.set(user, newPassword ?? password);
    changes.set(user, reply.recentChange);
    return entry(0, broken('GWY-5') ? 'local' : 'directory');
  }

  return async (name, fields) => {
    if (name === 'GET_POPULATION' && broken('GWY-12')) return {};
    if (PROVISIONING.includes(name)) throw new Refusal('UNSUPPORTED_REQUEST');
    if (name === 'INCLUDE_EXCLUDE') return { code: mask(fields.user) };
    if (name === 'LOGON') return logon(fields);
    if (name !== 'CHECK_PASSWORD') {
      const { reply } = await ask(name, fields);
      if (reply.recentChange) changes.set(fields.user, reply.recentChange);
      return reply;
    }
    const wantFullName = broken('GWY-17') ? fields.wantFullName : undefined;
    const { reply } = await ask(name, { ...fields, wantFullName, wantPasswordStamp: undefined });
    if (broken('GWY-1')) return { code: reply.code };
    return broken('GWY-18') ? reply : { ...reply, passwordStamp: undefined };
  };
}
