// What the gateway says of itself: to `asctest STATUS`, to DISPLAY, and as its health.
import type { Exits, HashBacklog } from '../../acf2/model/host.js';
import { NEWPXIT_MODULE, SEVPRE_MODULE } from '../../acf2/embedded/database/new-database.js';
import type { ServerStatus } from '../../client/pool.js';
import type { Configuration } from '../../config/members/load.js';
import type { HostAndPort } from '../../config/settings.js';
import type { HealthReport } from '../../support/health.js';
import { formatMessage } from '../../support/message-ids.js';
import { DAY_MS } from '../../support/time.js';
import type { Identity } from '../../transport/identity.js';
import type { AuthenticationCores } from '../cores/authentication-cores.js';
import type { GatewayCounts } from '../peers/counts.js';
import type { StoredPasswordCounts } from './stored-password-count.js';

export interface RadiusStatus {
  readonly udp: HostAndPort | undefined;
  readonly tls: HostAndPort | undefined;
  /** By RadSec. */
  readonly connections: number;
}

/** 'degraded' means that the gateway serves, but some logons are decided locally or events are not applied. */
export interface GatewayStatus extends HealthReport {
  readonly pid: number;
  readonly startedAt: string;
  readonly platform: string;
  readonly member: string;
  readonly auth: 'REMOTE' | 'LOCAL';
  readonly listen: { readonly host: string; readonly port: number };
  readonly connections: number;
  /** Absent while there is no RADIUS listener. */
  readonly radius?: RadiusStatus | undefined;
  /** Whether GSO EXITS names each of ours. */
  readonly exits: { readonly SEVPRE: boolean; readonly NEWPXIT: boolean };
  readonly cores: readonly ServerStatus[];
  readonly receiver: string;
  readonly certificate: { readonly serial: string; readonly expires: string; readonly daysLeft: number };
  readonly logons: Readonly<Record<'directory' | 'local', { readonly allowed: number; readonly refused: number }>>;
  readonly fallbacks: number;
  /** Absent until they have been counted. */
  readonly storedPasswords?: StoredPasswordCounts | undefined;
  readonly heldAdoptions: number;
  /** The passwords that wait to be hashed, and those that were forgotten first. */
  readonly passwords: HashBacklog;
  /** What ties a logon to its logonid. It is the name only with a core that sends no ids. */
  readonly matchedBy: 'id' | 'name';
}

interface StatusSources {
  readonly startedAt: Date;
  readonly now: number;
  readonly member: Configuration;
  readonly identity: Identity;
  readonly exits: Exits;
  readonly health: HealthReport;
  readonly heldAdoptions: number;
  readonly passwords: HashBacklog;
  readonly storedPasswords: StoredPasswordCounts | undefined;
  readonly cores: AuthenticationCores;
  readonly ports: { readonly port: number; readonly connections: number; readonly radius: RadiusStatus | undefined };
  readonly receiver: { readonly summary: string };
  readonly counts: GatewayCounts;
}

export function exitsInForce({ SEVPRE, NEWPXIT }: Exits): GatewayStatus['exits'] {
  return { SEVPRE: SEVPRE === SEVPRE_MODULE, NEWPXIT: NEWPXIT === NEWPXIT_MODULE };
}

export function statusOf(sources: StatusSources): GatewayStatus {
  const { member, identity, ports, receiver, counts } = sources;
  const daysLeft = Math.floor((identity.notAfter - sources.now) / DAY_MS);
  return {
    ...sources.health,
    pid: process.pid,
    startedAt: sources.startedAt.toISOString(),
    platform: identity.name,
    member: member.member,
    auth: sources.cores.isOff ? 'LOCAL' : 'REMOTE',
    listen: { host: member.settings.listen.host, port: ports.port },
    connections: ports.connections,
    radius: ports.radius,
    exits: exitsInForce(sources.exits),
    cores: sources.cores.pool.status(),
    receiver: receiver.summary,
    certificate: { serial: identity.serial, expires: new Date(identity.notAfter).toISOString(), daysLeft },
    logons: structuredClone(counts.logons),
    fallbacks: [...counts.fallbacks.values()].reduce((sum, count) => sum + count, 0),
    heldAdoptions: sources.heldAdoptions,
    passwords: sources.passwords,
    storedPasswords: sources.storedPasswords,
    matchedBy: sources.cores.sendIds ? 'id' : 'name',
  };
}

export function statusLines(status: GatewayStatus): string[] {
  const { listen, exits, certificate, logons } = status;
  const onOff = (on: boolean): string => (on ? 'in force' : 'NOT in force');
  const outcomes = ({ allowed, refused }: GatewayStatus['logons']['local']): string =>
    `${allowed} allowed, ${refused} refused`;
  const cores = status.cores.map(
    ({ name, pref, state, answered, trouble }) =>
      `${name} PREF ${pref} ${state.toUpperCase()}, ${answered} answered${trouble ? ` (${trouble})` : ''}`,
  );
  const dropped = Object.values(status.passwords.dropped).reduce((sum, count) => sum + count, 0);
  const rows: (readonly [label: string, ...values: string[]])[] = [
    ['Health', status.health, ...status.problems],
    ['Platform', status.platform],
    ['Member', status.member],
    ['Mode', `AUTH ${status.auth}`],
    ['Listening', `${listen.host} port ${listen.port}, ${status.connections} connected`],
    ['RADIUS', ...radiusLines(status.radius)],
    ['Exits', `SEVPRE ${onOff(exits.SEVPRE)}, NEWPXIT ${onOff(exits.NEWPXIT)}`],
    ['Cores', ...(cores.length > 0 ? cores : ['none'])],
    ['Receiver', status.receiver],
    ['Certificate', `${certificate.serial}, ${certificate.daysLeft} days left`],
    ['Logons', `directory: ${outcomes(logons.directory)}`, `local: ${outcomes(logons.local)}`],
    ['Fallbacks', String(status.fallbacks)],
    [
      'Passwords',
      `${status.passwords.waiting} wait to be hashed, ${dropped} dropped`,
      storedPasswordLine(status.storedPasswords),
    ],
    ['Adoptions', `${status.heldAdoptions} held`],
    ['Matched by', status.matchedBy === 'id' ? 'object id' : 'name alone: the core sends no ids'],
  ];
  return [
    formatMessage({ id: 'FOG040I', text: `ASCLIENT is active: process ${status.pid}, since ${status.startedAt}` }),
    ...rows.flatMap(([label, ...values]) => values.map((value, row) => `  ${(row ? '' : label).padEnd(13)}${value}`)),
  ];
}

function storedPasswordLine(counts: StoredPasswordCounts | undefined): string {
  if (!counts) return 'The users who have none stored are being counted';
  return `${counts.without} of ${counts.users} users have none stored, and would be refused in an outage`;
}

function radiusLines(radius: RadiusStatus | undefined): string[] {
  return [
    radius?.udp && `${radius.udp.host} port ${radius.udp.port}, UDP`,
    radius?.tls && `${radius.tls.host} port ${radius.tls.port}, TLS, ${radius.connections} connected`,
  ].filter((line) => line !== undefined);
}
