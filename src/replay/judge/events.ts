// Compares two lists of events by what they tell a platform. A core chooses the order of unrelated events, which
// attributes it sends (and so which changes are worth a modifyUser), and whether a user's groups come with the addUser
// or as addToGroup events after it.
import type { Bag } from '../../protocol/fields.js';
import type { ProvisioningEvent } from '../../protocol/messages.js';
import { tryNormaliseDn } from '../../support/dn.js';
import type { Bindings } from '../fixture/bindings.js';
import type { MessagePattern } from '../fixture/format.js';
import { describeList, haveSameItems, type SpecFindings } from './findings.js';
import type { ObjectIdentities } from './identities.js';

export interface RecordedEvent extends ProvisioningEvent {
  /** As the fixture has it, with its variables. */
  readonly pattern: Bag;
}

export interface EventLists {
  readonly recorded: readonly RecordedEvent[];
  readonly actual: readonly ProvisioningEvent[];
  /** Whether each is all that there was. Of a part, only the events that the other list has too can be judged. */
  readonly isWhole: { readonly recorded: boolean; readonly actual: boolean };
  /** The target's ids of the objects whose later events a parked one holds back. */
  readonly parked?: ReadonlySet<string>;
  /** A Full Sync may come on top of the events that a journal still has. */
  readonly mayRepeat: boolean;
}

const lower = (text: string): string => text.toLowerCase();
const isAdd = ({ kind }: ProvisioningEvent): boolean => kind === 'addUser' || kind === 'addGroup';

export const isModify = ({ kind }: ProvisioningEvent): boolean => kind === 'modifyUser' || kind === 'modifyGroup';

/** Equal for two cores' events about the same thing. */
export function eventKey(event: ProvisioningEvent): string {
  return lower(describeEvent(event));
}

export function eventsByKey(events: readonly RecordedEvent[]): Map<string, RecordedEvent[]> {
  const byKey = new Map<string, RecordedEvent[]>();
  for (const event of events) byKey.set(eventKey(event), [...(byKey.get(eventKey(event)) ?? []), event]);
  return byKey;
}

export function describeEvent({ kind, name, group }: ProvisioningEvent): string {
  return `${kind} of ${JSON.stringify(name)}${group === undefined ? '' : `, group ${JSON.stringify(group)}`}`;
}

export function recordedEvents(bindings: Bindings, patterns: readonly Bag[]): RecordedEvent[] {
  const filled = bindings.tentative().fill({ type: 'events', events: patterns } satisfies MessagePattern);
  const events = filled.type === 'events' ? filled.events : [];
  return events.map((event, index) => ({ ...event, pattern: patterns[index]! }));
}

export function judgeEvents(
  findings: SpecFindings,
  { recorded, actual, isWhole, parked, mayRepeat }: EventLists,
  { bindings, identities }: { readonly bindings: Bindings; readonly identities: ObjectIdentities },
): void {
  findings.allow('events');
  for (const event of actual) judgeSecrets(findings, event);
  const [wanted, got] = [essentialsOf(recorded, mayRepeat), essentialsOf(actual, mayRepeat)];
  const unmatched = eventsByKey(wanted);
  const places = new Map(wanted.map((event, index) => [event, index]));
  const lastPlaceOf = new Map<string, number>();
  const extra: string[] = [];
  for (const event of got) {
    const twin = unmatched.get(eventKey(event))?.shift();
    if (!twin) {
      if (!isKnownMembership(event, wanted)) extra.push(describeEvent(event));
      continue;
    }
    const at = `events[${describeEvent(event)}]`;
    const place = places.get(twin)!;
    const inOrder = place > (lastPlaceOf.get(event.object) ?? -1);
    findings.require(at, inOrder, "its object's events in the fixture's order", 'another order');
    lastPlaceOf.set(event.object, place);
    bindings.match(twin.pattern.id, event.id);
    identities.judge(findings, `${at}.object`, twin.pattern.object, event.object);
    const isSamePassword = bindings.match(twin.pattern.password, event.password);
    findings.require(`${at}.password`, isSamePassword, "the fixture's", 'another secret, or none');
    judgeFields(findings, at, twin, event, { ...isWhole, actual: isWhole.actual && !parked?.has(event.object) });
  }
  const missing = [...unmatched.values()].flat().map(describeEvent);
  findings.require('events', !isWhole.actual || missing.length === 0, describeList(missing), undefined);
  findings.require('events', !isWhole.recorded || extra.length === 0, 'no other event', extra);
  const late = groupAfterUser(got);
  const isRequired = groupAfterUser(wanted) === undefined && isWhole.recorded;
  findings.require('events', !late || !isRequired, 'groups before users (PRV-9)', late && describeEvent(late));
}

/** Without what a core may choose to send or not, and with a new user's addToGroup events folded into the addUser. */
function essentialsOf<Event extends ProvisioningEvent>(events: readonly Event[], mayRepeat: boolean): Event[] {
  const essentials: Event[] = [];
  /** By object, the place of its add, while nothing else has happened to it. */
  const added = new Map<string, number>();
  for (const event of events.filter((one) => !isModify(one))) {
    const place = added.get(event.object);
    const add = place === undefined ? undefined : essentials[place];
    if (add && event.kind === 'addToGroup' && event.group !== undefined && !add.allGroups) {
      essentials[place!] = { ...add, groups: [...new Set([...add.groups, event.group])] };
    } else if (!(add && mayRepeat && eventKey(add) === eventKey(event))) {
      if (isAdd(event)) added.set(event.object, essentials.length);
      else added.delete(event.object);
      essentials.push(event);
    }
  }
  return essentials;
}

/** Such an event may be left over from before a Full Sync, and says nothing new. */
function isKnownMembership({ kind, name, group = '' }: ProvisioningEvent, wanted: readonly RecordedEvent[]): boolean {
  const says = (add: RecordedEvent): boolean =>
    lower(add.name) === lower(name) && add.groups.map(lower).includes(lower(group));
  return kind === 'addToGroup' && wanted.some(says);
}

function groupAfterUser(events: readonly ProvisioningEvent[]): ProvisioningEvent | undefined {
  const firstUser = events.findIndex(({ kind }) => kind === 'addUser');
  return firstUser < 0 ? undefined : events.slice(firstUser).find(({ kind }) => kind === 'addGroup');
}

function judgeSecrets(findings: SpecFindings, event: ProvisioningEvent): void {
  const names = event.attributes.map(({ name }) => name).filter((name) => /^(userPassword|unicodePwd)\b/i.test(name));
  findings.require(`events[${describeEvent(event)}].attributes`, names.length === 0, 'no password (PRV-20)', names);
}

function judgeFields(
  findings: SpecFindings,
  at: string,
  wanted: ProvisioningEvent,
  got: ProvisioningEvent,
  isWhole: EventLists['isWhole'],
): void {
  const same = (name: 'oldName' | 'dn' | 'disabled', holds: boolean): void =>
    findings.require(`${at}.${name}`, holds, JSON.stringify(wanted[name] ?? false), got[name]);
  same('oldName', wanted.oldName?.toLowerCase() === got.oldName?.toLowerCase());
  same('disabled', (wanted.disabled ?? false) === (got.disabled ?? false));
  if (wanted.dn !== undefined && got.dn !== undefined) same('dn', tryNormaliseDn(wanted.dn) === tryNormaliseDn(got.dn));
  if ((wanted.allGroups || isWhole.recorded) && (got.allGroups || isWhole.actual)) {
    const holds = haveSameItems(wanted.groups.map(lower), got.groups.map(lower));
    findings.require(`${at}.groups`, holds, describeList(wanted.groups), got.groups);
  }
  for (const name of new Set(wanted.attributes.map((attribute) => lower(attribute.name)))) {
    const valuesOf = ({ attributes }: ProvisioningEvent): string[] =>
      attributes.filter((attribute) => lower(attribute.name) === name).map(({ value }) => value);
    const [expected, values] = [valuesOf(wanted), valuesOf(got)];
    const holds = values.length === 0 || haveSameItems(expected, values);
    findings.require(`${at}.attributes.${name}`, holds, describeList(expected), values);
  }
}
