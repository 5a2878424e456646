// What a site's two members say about ownership. Logon and the Receiver both go by this, so that they cannot disagree.
import type { IncludeExcludeList } from '../../config/name-list.js';
import { DEFAULT_SETTINGS, modelsOf, type MemberSettings } from '../../config/settings.js';
import { DAY_MS } from '../../support/time.js';

export interface OwnershipPolicy {
  readonly asUsers: IncludeExcludeList;
  readonly amUsers: IncludeExcludeList;
  readonly amGroups: IncludeExcludeList;
  readonly gatewayLogonids: readonly string[];
  readonly models: readonly string[];
  readonly adopt: NonNullable<MemberSettings['acf2Adopt']>;
  /** Undefined if there is no ASAMCONF to tell. A Receiver may still run from another file. */
  readonly hasReceiver: boolean | undefined;
  readonly storedPasswordMs: number;
  readonly storedPasswordGuesses: number;
}

/** `logon` is from ASCPRMxx and `receiver` from ASAMCONF. Where they differ on adoption, the stricter holds. */
export function ownershipPolicy(logon: MemberSettings, receiver: MemberSettings | undefined): OwnershipPolicy {
  const both = receiver ? [logon, receiver] : [logon];
  const { amUsers, amGroups } = receiver ?? DEFAULT_SETTINGS;
  const stated = both.map(({ acf2Adopt }) => acf2Adopt);
  return {
    asUsers: logon.asUsers,
    amUsers,
    amGroups,
    gatewayLogonids: both.map(({ acf2Logonid }) => acf2Logonid),
    models: both.flatMap(modelsOf),
    adopt: (['NEVER', 'FIRST', 'ALWAYS'] as const).find((mode) => stated.includes(mode)) ?? 'FIRST',
    hasReceiver: receiver && receiver.provisioning.length > 0,
    storedPasswordMs: logon.authStoredDays * DAY_MS,
    storedPasswordGuesses: logon.authStoredGuesses,
  };
}

/** An ASAMCONF with errors may hide a model or a Receiver, so nothing is adopted by itself until it is corrected. */
export function policyWithoutAsamconf(logon: MemberSettings): OwnershipPolicy {
  return { ...ownershipPolicy(logon, undefined), adopt: 'NEVER', hasReceiver: true };
}
