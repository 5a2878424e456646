// Bars a user's logonids, and lifts the bars that the gateway itself has set.
import { accessBarOf, barOf, isInPlace, type KnownObject } from '../../ownership/ledger.js';
import { reachOf } from '../../ownership/standing.js';
import type { PlanningContext } from './naming.js';

/** For a change in whether the user may log on. */
export function updateAccess(context: PlanningContext, before: KnownObject, change: Partial<KnownObject>): void {
  const user = { ...before, ...change };
  context.ledger.save(before, user);
  if (user.local !== undefined && (user.deletePending || user.absent || !isInPlace(user)))
    context.ledger.release('logonid', user.local);
  setAccess(context, user);
}

/** For the logonids of a user whose records stay where they are. */
export function setAccess(context: PlanningContext, user: KnownObject): void {
  const { policy, ledger } = context;
  const { local } = user;
  const reach = local === undefined ? 'nothing' : reachOf(policy, ledger.view, 'logonid', local);
  if (local === undefined || reach === 'nothing') return barKeptLogonids(context, user);
  if (reach === 'change' || barOf(user)) return setBits(context, user, local, local);
  const [bit] = ledger.view.logonid(local)!.gatewayBits;
  if (bit)
    ledger.warnings.push(`The user may log on again, but only an administrator can lift the ${bit} of ${local}.`);
  barKeptLogonids(context, user);
}

/** `source` is the name under which the view shows the logonid. It is undefined for one that is being inserted. */
export function setBits(
  context: PlanningContext,
  user: KnownObject,
  logonid: string,
  source: string | undefined,
): void {
  const { settings, ledger } = context;
  const record = source === undefined ? undefined : ledger.view.logonid(source);
  const bit = settings.acf2Disable;
  if (barOf(user)) {
    if (record?.fields[bit] !== true) ledger.commands.push({ kind: 'setGatewayBit', logonid, bit });
  } else {
    for (const set of record?.gatewayBits ?? []) ledger.commands.push({ kind: 'liftGatewayBit', logonid, bit: set });
  }
  barKeptLogonids(context, user);
}

/** Sets the bit, as far as the directory may. */
export function barLogonid({ settings, policy, ledger }: PlanningContext, logonid: string): void {
  const bit = settings.acf2Disable;
  if (reachOf(policy, ledger.view, 'logonid', logonid) === 'nothing') return;
  if (ledger.view.logonid(logonid)!.fields[bit] !== true) ledger.commands.push({ kind: 'setGatewayBit', logonid, bit });
}

function barKeptLogonids(context: PlanningContext, user: KnownObject): void {
  const { ledger } = context;
  const bar = accessBarOf(user);
  for (const { name: logonid, bar: present } of ledger.view.keptLinks(user.id)) {
    if (logonid === user.local) continue;
    if (bar !== present) ledger.state.push({ kind: 'bar', logonid, bar });
    if (bar) barLogonid(context, logonid);
  }
}
