// The site's status, with what needs an administrator's attention.
import { DAY_MS } from '../../../support/time.js';
import type { Model } from '../../model/model.js';
import type { PlatformStatus, SiteStatus } from '../../model/status.js';
import type { Trawl } from '../../model/trawls.js';
import type { Certificate, CertificateAdmin } from './certificates.js';

export type PlatformState = 'connected' | 'logons only' | 'not connected' | 'no address';

export interface Alert {
  readonly topic: 'cores' | 'trawls' | 'events' | 'adoptions' | 'exceptions' | 'certificates';
  readonly text: string;
}

export interface Overview extends SiteStatus {
  readonly platforms: readonly (PlatformStatus & { readonly state: PlatformState })[];
  readonly lastTrawl: Trawl | null;
  readonly alerts: readonly Alert[];
}

const EXPIRY_WARNING_MS = 30 * DAY_MS;

export async function overviewOf(model: Model, certificates: CertificateAdmin, now: number): Promise<Overview> {
  const status = await model.status();
  const [lastTrawl = null] = await model.trawls.list();
  const platforms = await model.platforms.list();
  const unreachable = new Set(platforms.filter(({ addresses }) => addresses.length === 0).map(({ name }) => name));
  return {
    ...status,
    platforms: status.platforms.map((platform) => ({
      ...platform,
      state: unreachable.has(platform.name) ? 'no address' : stateOf(platform),
    })),
    lastTrawl,
    alerts: [...alertsOf(status, lastTrawl), ...expiries(await certificates.list(), now)],
  };
}

function stateOf({ connections, receiver }: PlatformStatus): PlatformState {
  if (receiver !== null) return 'connected';
  return connections > 0 ? 'logons only' : 'not connected';
}

function* alertsOf({ cores, platforms, sets }: SiteStatus, trawl: Trawl | null): Generator<Alert> {
  if (cores.length === 0) yield { topic: 'cores', text: 'No core is running.' };
  for (const { name, directoryFault } of cores) {
    if (directoryFault !== null) yield { topic: 'cores', text: `${name} cannot read the directory: ${directoryFault}` };
  }
  if (trawl?.state === 'waiting') {
    yield { topic: 'trawls', text: `Trawl ${trawl.id} needs approval for ${counted(trawl.waiting, 'deletion')}.` };
  }
  if (trawl?.state === 'failed') yield { topic: 'trawls', text: `Trawl ${trawl.id} met errors, and deleted nothing.` };
  const parked = platforms.reduce((sum, platform) => sum + platform.parked, 0);
  if (parked > 0) yield { topic: 'events', text: `${counted(parked, 'parked event')} to send again or clear.` };
  const holding = platforms.filter(({ heldAdoptions }) => heldAdoptions.count > 0);
  if (holding[0]) {
    const held = holding.reduce((sum, { heldAdoptions }) => sum + heldAdoptions.count, 0);
    const where = holding.length === 1 ? holding[0].name : counted(holding.length, 'platform');
    yield { topic: 'adoptions', text: `${counted(held, 'held adoption')} to decide on ${where}.` };
  }
  const exceptions = sets.reduce((sum, set) => sum + set.exceptions, 0);
  if (exceptions > 0) yield { topic: 'exceptions', text: `${counted(exceptions, 'naming exception')} to resolve.` };
}

/** A holder that has been renewed, or whose certificate ran out long ago, needs no warning. */
function* expiries(certificates: readonly Certificate[], now: number): Generator<Alert> {
  const usable = certificates.filter(({ state }) => state !== 'revoked').sort((a, b) => a.expiresAt - b.expiresAt);
  const latest = new Map(usable.map((found) => [`${found.role} ${found.name.toUpperCase()}`, found]));
  for (const { role, name, expiresAt, state } of latest.values()) {
    if (Math.abs(expiresAt - now) > EXPIRY_WARNING_MS) continue;
    const end = `${state === 'expired' ? 'expired' : 'expires'} on ${new Date(expiresAt).toISOString().slice(0, 10)}`;
    yield { topic: 'certificates', text: `The certificate of the ${role} ${name} ${end}.` };
  }
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}

/** In UTC, to the second. */
export function formatTime(time: number): string {
  return new Date(time).toISOString().slice(0, 19).replace('T', ' ');
}
