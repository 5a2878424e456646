// What a running core does about certificates with no administrator: it passes the trust list on, serves renewals,
// renews its own certificate, and begins and ends the CA's roll-over.
import { refusal } from '../../../protocol/connection.js';
import type { Message, Reply, TrustList } from '../../../protocol/messages.js';
import { ReturnCode } from '../../../protocol/return-codes.js';
import { FanoutError, messageOf } from '../../../support/errors.js';
import { CertificateFile, validityOf, validityProblem } from '../../../support/expiry.js';
import { LastingFault } from '../../../support/log-throttle.js';
import type { Log } from '../../../support/log.js';
import { MINUTE_MS, type Clock } from '../../../support/time.js';
import { loadCredentials } from '../../../transport/credentials.js';
import type { LiveCredentials } from '../../../transport/live-credentials.js';
import { Renewer, type RenewalRequest } from '../../../transport/renewal.js';
import type { ProtocolSession } from '../../../transport/session.js';
import type { Model } from '../../model/model.js';
import type { CertificateSettings } from '../../settings/settings.js';
import { AuditedChanges, type AdminActor } from '../audit/changes.js';
import { NoAuthorityError, storedTrust } from '../operations/authority.js';
import { CertificateAdmin } from '../operations/certificates.js';
import { checkOwnPeer, Renewals } from './renewals.js';

export interface CertificateUpkeepOptions {
  readonly credentials: LiveCredentials;
  readonly model: Model;
  readonly settings: CertificateSettings;
  /** This core's id among the running ones. */
  readonly core: string;
  readonly signal: AbortSignal;
  readonly log: Log;
  readonly audit: Log;
  readonly clock: Clock;
}

export const UPKEEP_MS = 1000;

export class CertificateUpkeep {
  readonly #options: CertificateUpkeepOptions;
  readonly #certificates: CertificateAdmin;
  readonly #renewals: Renewals;
  readonly #own: Renewer;
  readonly #platform: Renewer;
  readonly #platformFile: CertificateFile;
  readonly #fault = new LastingFault();
  #list: TrustList | undefined;
  #authorityCheckedAt = -Infinity;

  constructor(options: CertificateUpkeepOptions) {
    const { credentials, core, signal, log, clock } = options;
    const { site } = credentials;
    this.#options = options;
    const actor = { name: 'renewal', from: `the core ${credentials.current.identity.name}` };
    [this.#certificates, this.#renewals] = this.#actingAs(actor);
    const ask = (asked: RenewalRequest): Promise<string> => this.#renewals.obtain(asked, core, signal);
    this.#own = new Renewer({ site, log, clock, ask });
    this.#platform = new Renewer({ site, log, clock, ask });
    this.#platformFile = new CertificateFile(site.credentials('platform').cert);
  }

  /** Whether this core's own certificate is. It then serves nobody, since not every platform can be told. */
  get isRevoked(): boolean {
    const { identity, revoked } = this.#options.credentials.current;
    return revoked?.includes(identity.serial) ?? false;
  }

  /** A site that has never revoked a core or replaced its CA has no list, and nothing is sent. */
  greet(session: ProtocolSession): void {
    if (this.#list) session.sendTrust(this.#list);
  }

  /** Takes up a new list from the store, and sends it to the platforms. */
  async followTrust(sessions: () => readonly ProtocolSession[]): Promise<void> {
    const { model, credentials, log } = this.#options;
    // The watcher of the model reports a store that does not answer.
    const list = (await storedTrust(model.store).catch(() => undefined))?.list;
    if (!list || list.signature === this.#list?.signature) return;
    this.#list = list;
    this.#authorityCheckedAt = -Infinity;
    for (const session of sessions()) this.greet(session);
    await credentials.takeTrust(list, 'the store');
    if (this.isRevoked) log.error({ id: 'FOC090E' }, "This core's certificate is revoked, so it serves no platform");
  }

  /** Does what is due. Never rejects. */
  async renew(): Promise<void> {
    const { credentials, settings, log } = this.#options;
    if (!settings.renew || this.isRevoked) return;
    const renewed = this.#own.isDue(credentials.current) && (await this.#own.renew('core', () => credentials.current));
    if (renewed) credentials.use(renewed);
    await this.#renewLocalPlatform();
    try {
      await this.#renewals.answerOthers();
      await this.#rollOver();
    } catch (error) {
      const text = `The CA's roll-over waits. ${messageOf(error)}`;
      // Any other failure is the store's, which is reported already.
      if (error instanceof FanoutError && this.#fault.begin(text)) log.warn({ id: 'FOC091W' }, text);
    }
  }

  /** RENEW_CERTIFICATE. */
  async serve({ request, peer }: Message<'renewCertificate'>, session: ProtocolSession): Promise<Reply> {
    const { settings, core, signal, log } = this.#options;
    if (!settings.renew) return refusal('UNSUPPORTED_REQUEST', 'Renewal is turned off in core.json');
    const { name, address } = session.peer;
    const asked = { request, ...(peer ?? { certificate: session.peerCertificate, proof: '' }) };
    try {
      if (peer) checkOwnPeer(asked, name);
      const [, renewals] = this.#actingAs({ name: `renewal by ${name}`, from: address });
      return { type: 'value', code: ReturnCode.AS_OK, value: await renewals.obtain(asked, core, signal) };
    } catch (error) {
      if (!(error instanceof FanoutError)) throw error;
      log.warn({ id: 'FOC092W', platform: name }, `${name} asked for a renewal in vain. ${error.message}`);
      const { AS_NOAGENT, AS_INVALIDREQ } = ReturnCode;
      return { type: 'value', code: error instanceof NoAuthorityError ? AS_NOAGENT : AS_INVALIDREQ };
    }
  }

  async #rollOver(): Promise<void> {
    const now = this.#options.clock.now();
    if (Math.abs(now - this.#authorityCheckedAt) < MINUTE_MS) return;
    this.#authorityCheckedAt = now;
    const { authority } = this.#certificates;
    const { hasKey, expiresAt, rollsOverAt, rollover } = await authority.status();
    if (!hasKey) return;
    if (rollover) await (now < rollover.endsAt ? authority.settleFiles() : authority.finishRollover({ force: true }));
    // Past the CA's end, a wrong clock is the likelier cause, and nobody would accept the link.
    else if (now >= rollsOverAt && now < expiresAt) await authority.beginRollover();
  }

  /** A gateway of this site renews its own, unless that expired while it was stopped. No core then lets it in. */
  async #renewLocalPlatform(): Promise<void> {
    const { credentials, clock } = this.#options;
    const [certificate] = this.#platformFile.read();
    if (!certificate || !validityProblem(validityOf(certificate), clock.now())) return;
    await this.#platform.renew('platform', () => loadCredentials(credentials.site.credentials('platform')));
  }

  #actingAs(actor: AdminActor): [CertificateAdmin, Renewals] {
    const { credentials, model, settings, audit, clock } = this.#options;
    const changes = new AuditedChanges(model, actor, audit, clock);
    const certificates = new CertificateAdmin(changes, credentials.site, () => settings);
    return [certificates, new Renewals(changes, certificates)];
  }
}
