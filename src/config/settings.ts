import { DEFAULT_CODE_PAGE, type CodePage } from '../protocol/ebcdic.js';
import type { EventKind } from '../protocol/messages.js';
import { DEFAULT_LOG_LIMITS, type LogSettings } from '../support/logs/settings.js';
import { GATEWAY_PORT } from '../support/ports.js';
import { IncludeExcludeList } from './name-list.js';

export const DEFAULT_EXIT_TIMEOUT_MS = 2_000;
export const DEFAULT_SCRIPT_TIMEOUT_MS = 30_000;

export interface HostAndPort {
  /** A host name in lower case, or an IP address without brackets. */
  readonly host: string;
  readonly port: number;
}

export interface AuthenticationCore extends HostAndPort {
  /** Lower groups are tried first. */
  readonly pref: number;
}

export interface PreviousKey {
  readonly key: Buffer;
  /** The end of the grace period, in milliseconds since 1970. */
  readonly until: number;
}

export interface PeerSettings {
  /** The holder that the peer's certificate names, in upper case: compare without regard to case. */
  readonly name: string;
  /** Addresses and CIDR ranges, each of which `parseAddressRange` accepts. */
  readonly addresses: readonly string[];
  /** Its own key, else the member's KEY. */
  readonly key: Buffer;
  readonly previousKey: PreviousKey | undefined;
  readonly maxConnections: number;
  /** Certificate serial numbers: upper-case hexadecimal, without leading zeros. */
  readonly revoked: readonly string[];
}

export interface RadiusClientSettings extends Pick<PeerSettings, 'name' | 'addresses' | 'maxConnections' | 'revoked'> {
  /** With none, it is not served on UDP. */
  readonly secretFile: string | undefined;
  /** `until` is in milliseconds since 1970. */
  readonly previousSecretFile: { readonly path: string; readonly until: number } | undefined;
  readonly messageAuthenticator: 'REQUIRED' | 'OPTIONAL';
  /** Whether it is served by RadSec, with a peer certificate of its name. */
  readonly tls: boolean;
}

export interface SiteExit {
  readonly point: 'SEVPRE' | 'NEWPXIT';
  readonly path: string;
  readonly timeoutMs: number;
}

export interface ScriptSettings {
  readonly event: EventKind | '*';
  readonly path: string;
  readonly when: 'BEFORE' | 'AFTER' | 'INSTEAD';
  readonly timeoutMs: number;
}

export interface FieldMapping {
  /** A directory attribute, in lower case. */
  readonly attribute: string;
  /** A logonid field, in upper case. */
  readonly field: string;
}

export interface GroupRule {
  /** The directory's name for the group, with a to z in upper case. */
  readonly group: string;
  /** Where two groups disagree, the lower wins, and then the first by name. */
  readonly pref: number;
}

export interface GroupField extends GroupRule {
  readonly field: string;
  /** Undefined for a bit. */
  readonly value: string | undefined;
}

export interface GroupModel extends GroupRule {
  readonly model: string;
}

/** The pause between two reconciliations, or their time of day in local time. */
export type ReconcileTimes = { readonly everyMs: number } | { readonly hour: number; readonly minute: number };

export interface ZosmfSettings {
  /** An https URL with no trailing slash. */
  readonly url: string;
  readonly user: string | undefined;
  readonly passwordFile: string | undefined;
  readonly ca: string | undefined;
  readonly timeoutMs: number;
  readonly sendPasswords: boolean;
}

/** What ASCPRMxx or ASAMCONF says. Paths are as written: a relative one starts at the site folder. */
export interface MemberSettings {
  /** In order of PREF. */
  readonly authentication: readonly AuthenticationCore[];
  /** In the member's order, which is the order to try them in. */
  readonly provisioning: readonly HostAndPort[];
  readonly key: Buffer | undefined;
  readonly previousKey: PreviousKey | undefined;
  /** The EBCDIC page of the wire. */
  readonly codePage: CodePage;

  readonly asUsers: IncludeExcludeList;
  readonly amUsers: IncludeExcludeList;
  readonly amGroups: IncludeExcludeList;
  readonly ignoreStandardExcludes: boolean;

  /** For enrolment; asked for where absent. */
  readonly platformName: string | undefined;
  readonly adminUser: string | undefined;
  readonly adminPassword: string | undefined;

  readonly listen: HostAndPort;
  readonly peers: readonly PeerSettings[];
  readonly metrics: HostAndPort | undefined;
  readonly radius: HostAndPort | undefined;
  readonly radsec: HostAndPort | undefined;
  readonly radiusClients: readonly RadiusClientSettings[];
  /** For one core, before the next is tried. */
  readonly authTimeoutMs: number;
  /** Between tries of a core that is down. */
  readonly authProbeMs: number;
  /** For one request over all cores. */
  readonly authDeadlineMs: number;
  /** How long a stored password lasts after the directory last confirmed it. */
  readonly authStoredDays: number;
  /** How many wrong guesses in outages end it. */
  readonly authStoredGuesses: number;
  readonly exits: readonly SiteExit[];
  readonly logs: LogSettings;

  readonly acf2Disable: 'SUSPEND' | 'CANCEL';
  readonly acf2ExpireWarnDays: number;
  /** The gateway's own logonid. */
  readonly acf2Logonid: string;
  readonly acf2Model: string | undefined;
  /** When a plain record is adopted with no administrator. Undefined leaves it to the other member. */
  readonly acf2Adopt: 'FIRST' | 'ALWAYS' | 'NEVER' | undefined;
  /** How long the record of changes keeps an entry. 0 is for ever. */
  readonly acf2ChangeDays: number;
  /** Both with the rule that wins first. */
  readonly acf2GroupFields: readonly GroupField[];
  readonly acf2GroupModels: readonly GroupModel[];
  /** Whether a logonid on a real host may be renamed, which loses its certificates and key rings. */
  readonly acf2Rename: 'HOLD' | 'ALLOW';
  readonly acf2Map: readonly FieldMapping[];
  readonly acf2DateFormat: 'MDY' | 'DMY' | 'YMD';
  /** Whether a new logonid gets a random, expired password. */
  readonly acf2InsertPassword: boolean;
  /** The SYSID of the Receiver's roles. */
  readonly acf2Sysid: string | undefined;
  /** The partitioned data set into which deleted logonids are archived. */
  readonly acf2Archive: string | undefined;
  /** How long the embedded ACF2 keeps an archive. 0 is for ever. */
  readonly acf2ArchiveDays: number;

  readonly runMode: 'PERSISTENT' | 'POLLING' | 'SCHEDULED';
  readonly pollIntervalMs: number;
  /** If given, each wait between polls is drawn from this range, in place of `pollIntervalMs`. */
  readonly pollRandom: { readonly minMs: number; readonly maxMs: number } | undefined;
  readonly reconcile: ReconcileTimes | undefined;
  readonly excludeUnmanaged: boolean;
  readonly scripts: readonly ScriptSettings[];
  readonly jobCards: readonly string[];
  readonly zosmf: ZosmfSettings | undefined;
}

export const ZOSMF_DEFAULTS: Omit<ZosmfSettings, 'url'> = {
  user: undefined,
  passwordFile: undefined,
  ca: undefined,
  timeoutMs: 300_000,
  sendPasswords: false,
};

/** What an empty member says. */
export const DEFAULT_SETTINGS: MemberSettings = {
  authentication: [],
  provisioning: [],
  key: undefined,
  previousKey: undefined,
  codePage: DEFAULT_CODE_PAGE,
  asUsers: new IncludeExcludeList(),
  amUsers: new IncludeExcludeList(),
  amGroups: new IncludeExcludeList(),
  ignoreStandardExcludes: false,
  platformName: undefined,
  adminUser: undefined,
  adminPassword: undefined,
  listen: { host: '127.0.0.1', port: GATEWAY_PORT },
  peers: [],
  metrics: undefined,
  radius: undefined,
  radsec: undefined,
  radiusClients: [],
  authTimeoutMs: 3_000,
  authProbeMs: 1_000,
  authDeadlineMs: 10_000,
  authStoredDays: 30,
  authStoredGuesses: 10,
  exits: [],
  logs: DEFAULT_LOG_LIMITS,
  acf2Disable: 'SUSPEND',
  acf2ExpireWarnDays: 5,
  acf2Logonid: 'ASCLIENT',
  acf2Model: undefined,
  acf2Adopt: undefined,
  acf2ChangeDays: 400,
  acf2GroupFields: [],
  acf2GroupModels: [],
  acf2Rename: 'HOLD',
  acf2Map: [],
  acf2DateFormat: 'MDY',
  acf2InsertPassword: false,
  acf2Sysid: undefined,
  acf2Archive: undefined,
  acf2ArchiveDays: 0,
  runMode: 'PERSISTENT',
  pollIntervalMs: 300_000,
  pollRandom: undefined,
  reconcile: undefined,
  excludeUnmanaged: false,
  scripts: [],
  jobCards: [],
  zosmf: undefined,
};

/** ACF2.MODEL, and those of groups. */
export function modelsOf({ acf2Model, acf2GroupModels }: MemberSettings): string[] {
  return [...new Set([acf2Model ?? [], acf2GroupModels.map(({ model }) => model)].flat())];
}
