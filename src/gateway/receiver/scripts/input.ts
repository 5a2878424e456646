// What a script is told about an event.
import type { AcfFields } from '../../../acf2/model/commands.js';
import type { HostView } from '../../../acf2/model/host.js';
import type { EventKind, ProvisioningEvent } from '../../../protocol/messages.js';
import { printable } from '../../../support/errors.js';
import { Ledger } from '../../ownership/ledger.js';
import { exists } from '../../ownership/standing.js';
import { subjectOf } from '../plan/handlers.js';

export interface ScriptInput {
  readonly format: 1;
  readonly id: number;
  readonly kind: EventKind;
  readonly object: string;
  readonly name: string;
  readonly oldName: string | undefined;
  readonly dn: string | undefined;
  readonly group: string | undefined;
  readonly disabled: boolean;
  /** By lower-case name. */
  readonly attributes: Readonly<Record<string, readonly string[]>>;
  readonly groups: readonly string[];
  readonly logonid: string | undefined;
  readonly role: string | undefined;
  /** Whether that logonid, or for a group's event that role, existed before the event. */
  readonly exists: boolean;
  /** The logonid's roles before the event. */
  readonly roles: readonly string[];
  /** The OMVS profile of the logonid, or of the group, before the event. */
  readonly profile: AcfFields | undefined;
  readonly password: string | undefined;
}

export function scriptInput(view: HostView, event: ProvisioningEvent, association: string): ScriptInput {
  const { id, object, name, oldName, dn, group, groups } = event;
  const kind = event.kind as EventKind;
  const isUser = subjectOf(kind) === 'logonid';
  const present = view.linkOf(object)?.name ?? association;
  const attributes = new Map<string, string[]>();
  for (const attribute of event.attributes) {
    const key = attribute.name.toLowerCase();
    attributes.set(key, [...(attributes.get(key) ?? []), attribute.value]);
  }
  const ledger = new Ledger(view);
  const groupKey = group === undefined ? undefined : ledger.groupKeyFor(group);
  return {
    format: 1,
    ...{ id, kind, object, name, oldName, dn, group, groups },
    disabled: event.disabled === true,
    attributes: Object.fromEntries(attributes),
    logonid: isUser ? association : undefined,
    role: isUser ? ledger.group(groupKey ?? '')?.local : association,
    exists: exists(view, subjectOf(kind), present),
    roles: isUser ? view.rolesOf(present) : [],
    profile: view.profile(isUser ? 'USER' : 'GROUP', present),
    password: kind === 'replicatePassword' ? event.password : undefined,
  };
}

/** The variables of the vendor's UNIX scripts. The names are fixed, so no attribute can become PATH or LD_PRELOAD. */
export function scriptVariables(input: ScriptInput): Record<string, string> {
  const { attributes, kind } = input;
  const variables = {
    FANOUT_EVENT: kind,
    ENTERPRISEUSERNAME: subjectOf(kind) === 'logonid' ? input.name : undefined,
    TARGETUSER: input.logonid,
    TARGETGROUP: input.role,
    GIVENNAME: attributes.givenname?.[0],
    SURNAME: (attributes.sn ?? attributes.surname)?.[0],
    ASSOCIATEDUIDNUMBER: attributes.uidnumber?.[0],
    ASSOCIATEDGIDNUMBER: attributes.gidnumber?.[0],
    PGLIST: input.logonid === undefined ? undefined : input.roles.join(','),
    ASAMGLIST: kind === 'addUser' ? input.groups.join(',') : undefined,
    ADDGLIST: kind === 'addToGroup' ? input.role : undefined,
    DELGLIST: kind === 'removeFromGroup' ? input.role : undefined,
  };
  // An environment cannot hold a NUL. Standard input has the exact value.
  return Object.fromEntries(
    Object.entries(variables).flatMap(([name, value]) => (value === undefined ? [] : [[name, printable(value)]])),
  );
}
