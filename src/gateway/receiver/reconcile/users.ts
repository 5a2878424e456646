// From the directory's side: whether each user has a logonid, with the fields that the Receiver would give it.
// The Receiver's own planning says what those are. Its plans are only looked at, and never applied.
import { isDeepStrictEqual } from 'node:util';
import type { AcfCommand, FieldValue } from '../../../acf2/model/commands.js';
import { PRIVILEGED_BITS } from '../../../acf2/model/fields.js';
import type { HostView } from '../../../acf2/model/host.js';
import { upperCase } from '../../../acf2/model/names.js';
import { quoted } from '../../../acf2/model/values.js';
import type { ProvisioningEvent } from '../../../protocol/messages.js';
import { FanoutError } from '../../../support/errors.js';
import { fullNameOf } from '../../../support/full-name.js';
import { whyLeftToHost } from '../../ownership/host-owned.js';
import { obstacleTo, reachOf } from '../../ownership/standing.js';
import { planEvent } from '../plan/handlers.js';
import { aboutLogonid, ownerLinkOf, UnreadRecordError, whyUnlinked, type ComparisonContext } from './context.js';
import type { Finding } from './findings.js';

export function compareUser(context: ComparisonContext, user: ProvisioningEvent): Finding[] {
  const { policy, view } = context;
  const wanted = upperCase(user.name);
  const own = view.linkOf(user.object)?.name;
  if (own === wanted) return changedFields(context, user, own);

  const obstacle = obstacleTo(policy, view, 'logonid', user.name);
  const findings: Finding[] = [];
  if (own !== undefined && !policy.amUsers.excludes(own)) {
    const detail = `Its user is now called ${quoted(user.name)}. ${obstacle?.text ?? ''}`.trimEnd();
    findings.push({ kind: 'renamed', ...aboutLogonid(view, own), directoryName: user.name, expected: wanted, detail });
  }
  if (obstacle?.cause === 'listed') return findings;
  if (obstacle?.cause !== 'illegal' && view.logonid(wanted)) return [...findings, ...unlinked(context, user, wanted)];
  return findings.length > 0 ? findings : [missing(context, user, wanted, obstacle?.text)];
}

function unlinked(context: ComparisonContext, user: ProvisioningEvent, logonid: string): Finding[] {
  const { policy, view } = context;
  if (!ownerLinkOf(view, logonid) && whyLeftToHost(policy, view, logonid, true) !== undefined) return [];
  const detail = whyUnlinked(view, 'logonid', logonid, user.object) + (user.disabled ? ' The user is disabled.' : '');
  return [{ kind: 'unlinked', ...aboutLogonid(view, logonid), directoryName: user.name, detail }];
}

function missing(context: ComparisonContext, user: ProvisioningEvent, name: string, obstacle?: string): Finding {
  const fullName = fullNameOf(user.name, user.attributes);
  const facts = { kind: 'missing', record: 'logonid', name, fullName, directoryName: user.name } as const;
  if (obstacle !== undefined) return { ...facts, detail: obstacle };
  const detail = 'The user has no logonid.';
  try {
    const { commands } = planEvent(context, context.view, user);
    // It may plan more, such as setting another record aside. Only what makes this logonid is wanted.
    const isWanted = (command: AcfCommand): boolean =>
      command.kind === 'addRoleMembers'
        ? context.inventory.problemWith('role', command.role) === undefined
        : 'logonid' in command && command.logonid === name;
    return { ...facts, detail, commands: commands.filter(isWanted) };
  } catch (error) {
    if (!(error instanceof FanoutError || error instanceof UnreadRecordError)) throw error;
    return { ...facts, detail: `${detail} ${error.message}` };
  }
}

/** A privileged logonid is compared like any other, but only what the Receiver may do to it counts as its mend. */
function changedFields(context: ComparisonContext, user: ProvisioningEvent, logonid: string): Finding[] {
  const { policy, view } = context;
  const reach = reachOf(policy, view, 'logonid', logonid);
  if (reach === 'nothing') return [];
  const allowed = plannedFields(context, view, user, logonid);
  const all = reach === 'change' ? allowed : plannedFields(context, withoutPrivileges(view, logonid), user, logonid);
  return [...all].map(([field, value]): Finding => {
    const { fields } = view.logonid(logonid)!;
    const [onHost, expected] = [fields[field] ?? (typeof value === 'boolean' ? false : ''), value].map(shown);
    const isAllowed = isDeepStrictEqual(allowed.get(field), value);
    const aside = isAllowed ? '' : ' The directory may only take access away from this logonid.';
    return {
      kind: 'field',
      ...aboutLogonid(view, logonid),
      ...{ directoryName: user.name, field, onHost, expected },
      detail: `${field} is ${quoted(onHost!)}, and should be ${quoted(expected!)}.${aside}`,
      commands: isAllowed ? [{ kind: 'changeLogonid', logonid, fields: { [field]: value } }] : [],
    };
  });
}

function plannedFields(
  context: ComparisonContext,
  view: HostView,
  user: ProvisioningEvent,
  logonid: string,
): Map<string, FieldValue> {
  const changes = planEvent(context, view, user).commands.flatMap((command): [string, FieldValue][] => {
    if (!('logonid' in command) || command.logonid !== logonid) return [];
    if (command.kind === 'liftGatewayBit') return [[command.bit, false]];
    return command.kind === 'changeLogonid' ? Object.entries(command.fields) : [];
  });
  return new Map(changes);
}

function withoutPrivileges(view: HostView, logonid: string): HostView {
  const record = view.logonid(logonid)!;
  const fields = Object.fromEntries(Object.entries(record.fields).filter(([name]) => !PRIVILEGED_BITS.includes(name)));
  return { ...view, logonid: (name) => (name === logonid ? { ...record, fields } : view.logonid(name)) };
}

function shown(value: FieldValue): string {
  if (typeof value === 'boolean') return value ? 'on' : 'off';
  return [value].flat().join(' ');
}
