// The state of whatever a site has: a core, a gateway, or both, running or not. A part that cannot be read is a problem
// of its own, and hides no other.
import { existsSync, readdirSync } from 'node:fs';
import { Admin } from '../../core/admin/admin.js';
import type { Alert, Overview } from '../../core/admin/operations/overview.js';
import { withSiteDirectory } from '../../core/admin/operations/site-directory.js';
import { openModel } from '../../core/model/model.js';
import { loadCoreSettings } from '../../core/settings/settings.js';
import { askGateway, FRESH_STATUS } from '../../gateway/operator/control.js';
import type { GatewayStatus } from '../../gateway/operator/status.js';
import { messageOf } from '../../support/errors.js';
import { authoritiesInUse, CertificateFile, inUse, validityProblem } from '../../support/expiry.js';
import { silentLog } from '../../support/log.js';
import type { Site } from '../../support/site.js';
import { localActor } from '../create/local-actor.js';

export interface PartState {
  readonly description: string | null;
  readonly fault: string | null;
}

export interface CoreReport {
  readonly database: PartState;
  readonly directory: PartState;
  /** Null if the database cannot be read. */
  readonly overview: Overview | null;
}

export interface GatewayReport {
  /** Null while it is stopped, or does not answer. */
  readonly status: GatewayStatus | null;
  readonly fault: string | null;
}

export interface CertificateReport {
  readonly file: string;
  readonly name: string | null;
  readonly expiresAt: number | null;
  readonly fault: string | null;
}

export interface SiteReport {
  readonly site: string;
  /** `stopped`: nothing of the site runs. */
  readonly health: 'ok' | 'degraded' | 'stopped';
  /** Null for a part that the site does not have. */
  readonly core: CoreReport | null;
  readonly gateway: GatewayReport | null;
  readonly certificates: readonly CertificateReport[];
  /** What is wrong. With any, the health is not ok. */
  readonly problems: readonly string[];
  /** What waits for an administrator. */
  readonly attention: readonly string[];
}

/** No entry has this id, so to look for it only shows that the directory answers. */
const NOBODY = '00000000-0000-4000-8000-000000000000';

export async function reportOnSite(site: Site, now: number): Promise<SiteReport> {
  const [core, gateway] = await Promise.all([
    existsSync(site.coreSettings) ? reportOnCore(site) : null,
    existsSync(site.ascparms) && readdirSync(site.ascparms).length > 0 ? reportOnGateway(site) : null,
  ]);
  const certificates = reportOnCertificates(site, now, [...(core ? ['core'] : []), ...(gateway ? ['platform'] : [])]);
  const alerts = core?.overview?.alerts ?? [];
  const platforms = core?.overview?.cores.length ? core.overview.platforms : [];
  const silent = platforms.filter(({ state, refusal }) => state === 'not connected' && !refusal);
  // "fanout init" gives a gateway to every site, also to one whose platforms are all on other machines.
  const own = certificates.find(({ file }) => file === 'certs/platform.pem')?.name?.toUpperCase();
  const isSpare =
    platforms.length > 0 && !platforms.some(({ name, connections }) => name.toUpperCase() === own && connections === 0);
  const problems = [
    !core && !gateway && 'The site has neither a core.json nor a member in ASCPARMS.',
    core?.database.fault,
    core?.directory.fault,
    ...alerts.filter(isProblem).map(({ text }) => text),
    gateway && !gateway.status && (gateway.fault ?? (!isSpare && 'The gateway is not running.')),
    ...(gateway?.status?.problems ?? []),
    ...certificates.map(({ file, fault }) => fault && `${file} ${fault}.`),
  ].filter((problem) => typeof problem === 'string');
  const held = core?.overview ? 0 : (gateway?.status?.heldAdoptions ?? 0);
  const attention = [
    ...alerts.filter((alert) => !isProblem(alert)).map(({ text }) => text),
    ...silent.map(({ name }) => `${name} is not connected.`),
    ...(held > 0 ? [`Adoptions held: ${held}. "fanout links --held" lists them.`] : []),
  ];
  const isStopped = !gateway?.status && !gateway?.fault && (!core || core.overview?.cores.length === 0);
  const health = isStopped ? 'stopped' : problems.length > 0 ? 'degraded' : 'ok';
  return { site: site.root, health, core, gateway, certificates, problems: [...new Set(problems)], attention };
}

function isProblem({ topic }: Alert): boolean {
  return topic === 'cores' || topic === 'platforms';
}

async function reportOnCore(site: Site): Promise<CoreReport> {
  let overview: Overview | null = null;
  const [database, directory] = await Promise.all([
    stateOf(async (describe) => {
      const model = await openModel(site, loadCoreSettings(site));
      describe(model.store.description);
      overview = await new Admin({ site, model, audit: silentLog }, localActor())
        .overview()
        .finally(() => model.close());
    }),
    stateOf((describe) =>
      withSiteDirectory(site, undefined, (opened) => {
        describe(opened.description);
        return opened.readById(NOBODY, []);
      }),
    ),
  ]);
  return { database, directory, overview };
}

async function stateOf(use: (describe: (description: string) => void) => Promise<unknown>): Promise<PartState> {
  let description: string | null = null;
  const fault = await use((given) => (description = given)).then(() => null, messageOf);
  return { description, fault };
}

function reportOnGateway(site: Site): Promise<GatewayReport> {
  return askGateway(site, 'status', FRESH_STATUS).then(
    (status) => ({ status: status ?? null, fault: null }),
    (error: unknown) => ({ status: null, fault: messageOf(error) }),
  );
}

/** From the files, so that a part which is stopped shows too. client.pem is the only one that a site can do without. */
function reportOnCertificates(site: Site, now: number, holders: readonly string[]): CertificateReport[] {
  const client = existsSync(site.credentials('client').cert) ? ['client'] : [];
  return ['ca', ...holders, ...client].flatMap((holder): CertificateReport[] => {
    const file = `certs/${holder}.pem`;
    const all = new CertificateFile(site.path(file)).read();
    if (!all[0]) return [{ file, name: null, expiresAt: null, fault: 'is missing or damaged' }];
    const used = holder === 'ca' ? authoritiesInUse(file, all, now) : [inUse(file, all[0], { renewsItself: true })];
    return used.map((one) => ({
      file,
      name: one.name,
      expiresAt: one.notAfter,
      fault: validityProblem(one, now, one.warningMs) ?? null,
    }));
  });
}
