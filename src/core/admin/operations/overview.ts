// The site's status, with what needs an administrator's attention.
import { messageOf } from '../../../support/errors.js';
import { dateOf, EXPIRY_WARNING_MS, overdueMs } from '../../../support/expiry.js';
import { DAY_MS } from '../../../support/time.js';
import type { Model } from '../../model/model.js';
import type { PlatformStatus, SiteStatus } from '../../model/status.js';
import type { Trawl } from '../../model/trawls.js';
import type { CertificateAdmin } from './certificates.js';
import { StandingRefusals, type PlatformRefusal } from './refusals.js';

export type PlatformState = 'connected' | 'logons only' | 'not connected' | 'no address';

export interface Alert {
  readonly topic: 'cores' | 'platforms' | 'trawls' | 'events' | 'adoptions' | 'exceptions' | 'certificates';
  readonly text: string;
}

export interface PlatformOverview extends PlatformStatus {
  readonly state: PlatformState;
  /** If its last connection, to any core, was refused. It may have others that are open. */
  readonly refusal: PlatformRefusal | null;
  /** If it has neither a connection nor a refusal: one that gave no name, and may be its own. */
  readonly possibleRefusal: PlatformRefusal | null;
}

export interface Overview extends SiteStatus {
  readonly platforms: readonly PlatformOverview[];
  /** Refused connections that name no platform of the site. */
  readonly strangers: readonly PlatformRefusal[];
  readonly lastTrawl: Trawl | null;
  readonly alerts: readonly Alert[];
}

/** More would push the rest of the overview out of sight. */
const MAX_REFUSAL_ALERTS = 3;

export async function overviewOf(model: Model, certificates: CertificateAdmin, now: number): Promise<Overview> {
  const status = await model.status();
  const [lastTrawl = null] = await model.trawls.list();
  const configured = await model.platforms.list();
  const refusals = await StandingRefusals.read(model.store, configured);
  const platforms = status.platforms.map((platform): PlatformOverview => {
    const settings = configured.find(({ name }) => name === platform.name);
    const refusal = refusals.of(platform.name);
    return {
      ...platform,
      state: settings?.addresses.length === 0 ? 'no address' : stateOf(platform),
      refusal,
      possibleRefusal: settings && !refusal && platform.connections === 0 ? refusals.possiblyOf(settings) : null,
    };
  });
  const alerts = [...alertsOf({ ...status, platforms }, lastTrawl), ...(await certificateAlerts(certificates, now))];
  return { ...status, platforms, strangers: refusals.strangers, lastTrawl, alerts };
}

function stateOf({ connections, receiver }: PlatformStatus): PlatformState {
  if (receiver !== null) return 'connected';
  return connections > 0 ? 'logons only' : 'not connected';
}

function* alertsOf(
  { cores, platforms, sets }: Pick<Overview, 'cores' | 'platforms' | 'sets'>,
  trawl: Trawl | null,
): Generator<Alert> {
  if (cores.length === 0) yield { topic: 'cores', text: 'No core is running.' };
  for (const { name, directoryFault } of cores) {
    if (directoryFault !== null) yield { topic: 'cores', text: `${name} cannot read the directory: ${directoryFault}` };
  }
  const refused = platforms.flatMap(({ name, refusal }) =>
    refusal ? `${name} was refused. ${refusal.reason} ${refusal.fix}` : [],
  );
  for (const text of refused.length > MAX_REFUSAL_ALERTS ? [`${refused.length} platforms were refused.`] : refused)
    yield { topic: 'platforms', text };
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

/** Of the CA, and of every holder in the site. One that has been renewed, or that ran out long ago, needs none. */
async function certificateAlerts(certificates: CertificateAdmin, now: number): Promise<Alert[]> {
  const warningMs = overdueMs(certificates.authority.settings().days * DAY_MS);
  const ending = (end: number): string => `${end < now ? 'expired' : 'expires'} on ${dateOf(end)}`;
  const usable = (await certificates.list()).filter(({ state }) => state !== 'revoked');
  const byEnd = usable.sort((a, b) => a.expiresAt - b.expiresAt);
  const texts = [...new Map(byEnd.map((found) => [`${found.role} ${found.name.toUpperCase()}`, found])).values()]
    .filter((latest) => latest.expiresAt - now <= warningMs && now - latest.expiresAt <= EXPIRY_WARNING_MS)
    .map((latest) => `The certificate of the ${latest.role} ${latest.name} ${ending(latest.expiresAt)}.`);
  try {
    const { expiresAt, rollover } = await certificates.authority.status();
    if (expiresAt - now < EXPIRY_WARNING_MS) texts.push(`The site's CA ${ending(expiresAt)}.`);
    if (rollover?.waitingFor.length && rollover.previous.expiresAt - now < EXPIRY_WARNING_MS) {
      const left = rollover.waitingFor.join(', ');
      texts.push(`The old CA ${ending(rollover.previous.expiresAt)}. Still under it: ${left}.`);
    }
  } catch (error) {
    // A damaged file in certs/ must not hide the rest of the status.
    texts.push(messageOf(error));
  }
  return texts.map((text) => ({ topic: 'certificates', text }));
}

export function counted(count: number, noun: string): string {
  return `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;
}
