// From the host's side: whose each logonid is, and whether its owner may still use it.
import type { AcfFields } from '../../../acf2/model/commands.js';
import type { OwnerLink } from '../../../acf2/model/links.js';
import { textOf } from '../../../acf2/model/values.js';
import { describeAdoption } from '../../ownership/adoption.js';
import { whyLeftToHost } from '../../ownership/host-owned.js';
import { Ledger } from '../../ownership/ledger.js';
import { barLogonid } from '../plan/access.js';
import { aboutLogonid, ownerLinkOf, type ComparisonContext } from './context.js';
import type { Finding } from './findings.js';

export function compareLogonid(context: ComparisonContext, name: string): Finding[] {
  const { policy, view, inventory, directory } = context;
  const { fields } = view.logonid(name)!;
  const link = ownerLinkOf(view, name);
  if (link) return barOn(fields, context.today) === undefined ? activeLeaver(context, link) : [];

  const user = directory.usersByName.get(name);
  const facts = { ...aboutLogonid(view, name), directoryName: user?.name };
  const purpose = whyLeftToHost(policy, view, name, user !== undefined);
  if (purpose !== undefined) return [{ kind: 'host', ...facts, detail: purpose }];
  // The comparison of that user says why it has no link.
  if (user) return [];
  const adoption = view.adoption('logonid', name);
  if (adoption?.state === 'held') return [{ kind: 'unlinked', ...facts, detail: describeAdoption(adoption) }];
  const bar = barOn(fields, context.today);
  const roles = inventory.hasAllRoles ? view.rolesOf(name) : undefined;
  return [{ kind: 'orphan', ...facts, roles, detail: bar === undefined ? 'It is active.' : `It ${bar}.` }];
}

function activeLeaver(context: ComparisonContext, { objectId, name }: OwnerLink): Finding[] {
  const { view, directory } = context;
  const user = directory.users.get(objectId);
  if (user && !user.disabled) return [];
  const ledger = new Ledger(view);
  barLogonid({ ...context, ledger }, name);
  return [
    {
      kind: 'leaver',
      ...aboutLogonid(view, name),
      directoryName: user?.name ?? ledger.entry(objectId)?.name,
      detail: user ? 'The user is disabled.' : "The user is gone from the platform's set.",
      commands: ledger.commands,
    },
  ];
}

/** What keeps it out at the host's own system entry, as a clause. The bar in a link does not: only the gateway sees it. */
function barOn(fields: AcfFields, today: string): string | undefined {
  if (fields.CANCEL === true) return 'is cancelled';
  if (fields.SUSPEND === true) return 'is suspended';
  const expiry = textOf(fields.EXPIRE);
  return expiry !== '' && expiry <= today ? `expired on ${expiry}` : undefined;
}
