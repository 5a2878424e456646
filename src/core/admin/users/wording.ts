// The facts below the sentence, in the words that the command and the page share.
import { formatTime } from '../../../support/time.js';
import type { CensusPlacement } from '../../model/census.js';
import type { JournalEvent } from '../../model/journals.js';
import type { UserOnPlatform, UserReport } from './user-reports.js';

export type NamedFact = readonly [name: string, value: string];

const EVENT_STATES: Readonly<Record<JournalEvent['state'], string>> = {
  ready: 'waits for the Receiver',
  early: 'waits for the Full Sync',
  held: 'waits behind a parked event',
  parked: 'is parked',
};

export function personFacts({ person, directory, sets }: UserReport): NamedFact[] {
  const state = directory?.cause ? capitalised(directory.cause.reason) : person ? 'Enabled' : 'No user has this name';
  if (!person) return [['Directory', state]];
  const expiry = directory?.passwordExpiresAt;
  return [
    ['Full name', person.fullName ?? 'none'],
    ['DN', person.dn],
    ['Directory', expiry ? `${state}. The password expires on ${formatTime(expiry)} UTC` : state],
    ['Platform Sets', sets.map(setInWords).join('; ') || 'none'],
  ];
}

export function logonidFacts({ gatewayAnswered, logonid }: UserOnPlatform): NamedFact[] {
  if (!logonid) return [['Logonid', gatewayAnswered ? 'none' : 'unknown']];
  const { name, fullName, object, bars, roles, storedPassword } = logonid;
  return [
    ['Logonid', fullName ? `${name} (${fullName})` : name],
    ['State', capitalised(bars.join('; ') || 'nothing bars it')],
    ['Owner', object === undefined ? 'The host' : 'The directory'],
    ['Roles', roles.join(', ') || 'none'],
    ['Stored password', storedPassword ? 'yes' : 'none that is usable'],
  ];
}

export function eventInWords({ id, kind, group, state, reason }: JournalEvent): string {
  return `Event ${id}, ${kind}${group === null ? '' : ` ${group}`}, ${EVENT_STATES[state]}${reason ? `: ${reason}` : ''}`;
}

export function capitalised(text: string): string {
  return text.charAt(0).toUpperCase() + text.slice(1);
}

function setInWords({ set, name, groups, state, deleteAt }: CensusPlacement): string {
  const leaving = state === 'leaving' ? ', deletion held' : '';
  const mark = deleteAt === null ? leaving : `, to be deleted on ${formatTime(deleteAt)} UTC`;
  return `${set}, as ${name}${groups.length > 0 ? `, in ${groups.join(', ')}` : ''}${mark}`;
}
