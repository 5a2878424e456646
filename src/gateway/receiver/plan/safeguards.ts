// What must happen even though an event is parked, or never came.
import type { ChangeCause } from '../../../acf2/model/changes.js';
import type { HostView, UnitPlan, StateChange, Unit } from '../../../acf2/model/host.js';
import type { LinkBar } from '../../../acf2/model/links.js';
import { upperCase } from '../../../acf2/model/names.js';
import type { ProvisioningEvent } from '../../../protocol/messages.js';
import { fullNameOf } from '../../../support/full-name.js';
import { dropHeldAdoptions, isInPlace, Ledger, newObject } from '../../ownership/ledger.js';
import { parkedInFullSync } from '../../ownership/milestones.js';
import { exists, obstacleTo } from '../../ownership/standing.js';
import { barLogonid, setAccess, updateAccess } from './access.js';
import { reviewMembers } from './grants.js';
import { announcedGroup, noteGroup } from './groups.js';
import { obstacleToAdoption, type PlanningContext, type PlanningRules } from './naming.js';
import { mappedFields, storePassword } from './users.js';

/** The first unit needs nothing of a real host, so the gateway refuses the user even if the host refuses the second. */
export function safeguardsFor(rules: PlanningRules, event: ProvisioningEvent): Unit[] {
  const { kind, object } = event;
  const atGateway: Unit = (view) => {
    const logonid = kind === 'replicatePassword' ? view.linkOf(object)?.name : undefined;
    const stale = logonid === undefined ? [] : [{ kind: 'endStoredPassword', logonid } as const];
    const bar = barOf(event);
    const dropped = bar === 'left' ? dropHeldAdoptions(view, object) : [];
    return {
      commands: [],
      state: [...parkedInFullSync(view, object), ...bars(view, object, bar), ...dropped, ...stale],
    };
  };
  return [atGateway, unitOf(rules, (context) => safeguard(context, event))];
}

/** For an object that a Full Sync lacked. Only an event deletes, so its records are barred and kept. */
export function safeguardsForAbsent(rules: PlanningRules, id: string): Unit[] {
  const onHost = unitOf(
    rules,
    (context) => {
      const entry = context.ledger.entry(id);
      if (entry?.kind === 'logonid') updateAccess(context, entry, { absent: true });
      else if (entry) {
        context.ledger.save(entry, { ...entry, absent: true });
        reviewMembers(context, entry, undefined);
      }
    },
    { by: 'upkeep', why: 'a Full Sync lacked the user', object: id },
  );
  return [(view) => ({ commands: [], state: bars(view, id, 'absent') }), onHost];
}

/** For a leaver whose SUSPEND somebody has lifted. A real host's own logons see nothing but the bit. */
export function barAgain(rules: PlanningRules, logonid: string): Unit {
  return unitOf(
    rules,
    (context) => {
      if (context.ledger.view.linkTo('logonid', logonid)?.bar) barLogonid(context, logonid);
    },
    { by: 'upkeep', why: 'its user may not log on' },
  );
}

function unitOf(rules: PlanningRules, plan: (context: PlanningContext) => void, cause?: ChangeCause): Unit {
  return (view): UnitPlan => {
    const ledger = new Ledger(view);
    plan({ ...rules, ledger });
    return { commands: ledger.commands, state: ledger.state, cause };
  };
}

function barOf({ kind, disabled }: ProvisioningEvent): LinkBar | undefined {
  if (kind === 'deleteUser' || kind === 'deletePendingUser') return 'left';
  return kind === 'disableUser' || (kind === 'addUser' && disabled) ? 'disabled' : undefined;
}

function bars(view: HostView, id: string, bar: LinkBar | undefined): StateChange[] {
  return [view.linkOf(id) ?? [], view.keptLinks(id)]
    .flat()
    .filter((link) => bar !== undefined && link.kind === 'logonid' && link.bar === undefined)
    .map(({ name }) => ({ kind: 'bar', logonid: name, bar }));
}

/**
 * A user whom the event would have kept out is kept out, a stale password is erased, a name that it gives up can pass
 * to another object, and a group's members are not lost.
 */
function safeguard(context: PlanningContext, event: ProvisioningEvent): void {
  const { kind, name } = event;
  const entry = context.ledger.entry(event.object);
  if (entry?.kind === 'logonid') {
    if (barOf(event) === 'left') updateAccess(context, entry, { deletePending: true });
    else if (kind === 'replicatePassword') storePassword(context, entry, 'unusable');
    else if (kind === 'disableUser') updateAccess(context, entry, { disabled: true });
    else if (kind === 'addUser' && event.disabled) updateAccess(context, entry, { name, disabled: true });
    else if ((kind === 'renameUser' || kind === 'addUser') && !isInPlace({ ...entry, name })) {
      updateAccess(context, entry, { name });
    }
  } else if (kind === 'addGroup' || (entry && kind === 'renameGroup')) {
    noteGroup(context, entry, announcedGroup(event, entry));
  } else if (entry && (kind === 'deleteGroup' || kind === 'deletePendingGroup')) {
    noteGroup(context, entry, { ...entry, deletePending: true });
  } else if (!entry && kind === 'addUser') {
    settleAdoption(context, event);
  }
}

/** The add may stay parked beyond the first Full Sync, and a disable that follows it must find the logonid. */
function settleAdoption(context: PlanningContext, event: ProvisioningEvent): void {
  const { policy, ledger } = context;
  const { view } = ledger;
  const logonid = upperCase(event.name);
  if (obstacleTo(policy, view, 'logonid', event.name) || !exists(view, 'logonid', logonid)) return;
  if (ledger.holderOf('logonid', logonid)) return;
  const user = { ...newObject(event.object, 'logonid', event.name), disabled: event.disabled === true };
  const mapped = { ...user, fields: mappedFields(context, event, undefined) };
  if (obstacleToAdoption(context, undefined, mapped, fullNameOf(event.name, event.attributes))) return;
  ledger.save(undefined, { ...user, local: logonid });
  if (user.disabled) setAccess(context, { ...user, local: logonid });
}
