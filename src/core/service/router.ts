// Takes each request of a platform to its handler, and audits the answer.
import { refusal } from '../../protocol/connection.js';
import type { Message, Reply, Request } from '../../protocol/messages.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import { messageOf } from '../../support/errors.js';
import { HEALTH_CHECK_USER } from '../../support/health.js';
import { LogThrottle } from '../../support/log-throttle.js';
import type { Log } from '../../support/log.js';
import type { Clock } from '../../support/time.js';
import type { ProtocolSession } from '../../transport/session.js';
import { isBusy } from '../directory/model/directory.js';
import type { Platform } from '../model/platforms.js';
import type { ModelWatcher } from '../model/watcher.js';
import type { CoreStore } from '../store/store.js';
import type { AdoptionService } from './adoptions.js';
import type { PasswordService } from './passwords.js';
import type { ProvisioningService } from './provisioning.js';
import type { QueryService } from './queries.js';
import { takeReconciliation } from './reconciliations.js';
import { RequestCounts } from './request-counts.js';

const AUDITED = {
  resetPassword: { id: 'AUDA001I', text: 'Reset password', reply: 'result' },
  checkPassword: { id: 'AUDA003I', text: 'Check password', reply: 'verdict' },
  changePassword: { id: 'AUDA004I', text: 'Change password', reply: 'result' },
  getContext: { id: 'AUDA005I', text: 'Get context', reply: 'value' },
  listEquivalences: { id: 'AUDA006I', text: 'List security equivalences', reply: 'page' },
  groupMembers: { id: 'AUDA007I', text: 'List group members', reply: 'page' },
  securityEquals: { id: 'AUDA008I', text: 'Test security equivalence', reply: 'result' },
  rights: { id: 'AUDA009I', text: 'Test rights', reply: 'result' },
  readAttribute: { id: 'AUDA010I', text: 'Read attribute', reply: 'value' },
} as const;

type AuditedRequest = Message<keyof typeof AUDITED>;
type AuditedReply = Message<'verdict' | 'result' | 'value' | 'page'>;

/** During an outage, the operational log gives its cause this often. The audit log has it for each request. */
const OUTAGE_LOG_MS = 10_000;
const MAX_SUBJECT_LENGTH = 300;

export interface CertificateService {
  /** Whether this core's own certificate is. */
  readonly isRevoked: boolean;
  serve(request: Message<'renewCertificate'>, session: ProtocolSession): Promise<Reply>;
}

export interface CoreRouterOptions {
  readonly certificates: CertificateService;
  readonly store: CoreStore;
  readonly watch: ModelWatcher;
  readonly passwords: PasswordService;
  readonly queries: QueryService;
  readonly provisioning: ProvisioningService;
  readonly adoptions: AdoptionService;
  readonly log: Log;
  readonly audit: Log;
  readonly clock: Clock;
}

export class CoreRouter {
  readonly counts: RequestCounts;
  readonly #options: CoreRouterOptions;
  readonly #outageLog: LogThrottle;

  constructor(options: CoreRouterOptions) {
    this.#options = options;
    this.counts = new RequestCounts(options.clock);
    this.#outageLog = new LogThrottle(options.clock, { windowMs: OUTAGE_LOG_MS });
  }

  handle(request: Request, session: ProtocolSession): Reply | Promise<Reply> {
    const platform = this.#options.watch.platform(session.peer.name);
    if (!platform) return refusal('GOING_AWAY', 'The platform has been removed');
    if (this.#options.certificates.isRevoked) return refusal('GOING_AWAY', "This core's certificate is revoked");
    switch (request.type) {
      case 'renewCertificate':
        return this.#options.certificates.serve(request, session);
      case 'attach':
      case 'getEvents':
      case 'putResults':
      case 'renew':
      case 'detach':
      case 'getPopulation':
        return this.#options.provisioning.serve(platform, session, request);
      case 'putAdoptions':
        return this.#options.adoptions.serve(platform, request);
      case 'putReconciliation':
        return takeReconciliation(this.#options, platform, request);
      case 'ping':
      case 'logon':
      case 'includeExclude':
      case 'getLogons':
      case 'forecastLogon':
        return refusal('UNSUPPORTED_REQUEST');
      default:
        return this.#answerAndAudit(platform, session, request);
    }
  }

  #answerAndAudit(platform: Platform, session: ProtocolSession, request: AuditedRequest): Reply | Promise<Reply> {
    const started = performance.now();
    const record = (answer: AuditedReply, fault?: string, reply: Reply = answer): Reply | Promise<Reply> => {
      if (fault === undefined) this.counts.answered();
      if (request.type === 'getContext' && request.user === HEALTH_CHECK_USER && answer.code !== ReturnCode.AS_OK)
        return reply;
      const cause = fault ?? ('reason' in answer ? answer.reason : undefined);
      const { id, text } = AUDITED[request.type];
      const seconds = Math.round((performance.now() - started) * 1000) / 1e6;
      const { address } = session.peer;
      const expired = (answer.type === 'verdict' && answer.expiresIn === 0) || undefined;
      this.#options.audit.info(
        { id, platform: platform.name, address, code: answer.code, expired, seconds, cause, ...subjectOf(request) },
        text,
      );
      return this.#options.audit.written()?.then(() => reply) ?? reply;
    };
    const fail = (error: unknown): Reply | Promise<Reply> =>
      record(this.#unavailable(request, error), messageOf(error), isBusy(error) ? refusal('BUSY') : undefined);
    try {
      const answer = this.#dispatch(platform.setId, request);
      return answer instanceof Promise ? answer.then(record, fail) : record(answer);
    } catch (error) {
      return fail(error);
    }
  }

  #dispatch(set: number, request: AuditedRequest): AuditedReply | Promise<AuditedReply> {
    const { passwords, queries } = this.#options;
    switch (request.type) {
      case 'checkPassword':
        return passwords.check(set, request);
      case 'changePassword':
        return passwords.change(set, request);
      case 'resetPassword':
        return passwords.reset(set, request);
      case 'getContext':
        return queries.context(set, request);
      case 'groupMembers':
        return queries.members(set, request);
      case 'listEquivalences':
        return queries.equivalences(set, request);
      case 'securityEquals':
        return queries.equals(set, request);
      case 'readAttribute':
        return queries.attribute(set, request);
      case 'rights':
        return queries.rights(set, request);
    }
  }

  #unavailable(request: AuditedRequest, error: unknown): AuditedReply {
    const text = `Requests are ${isBusy(error) ? 'refused as BUSY' : 'answered with AS_NOAGENT'}: ${messageOf(error)}`;
    this.counts.failed(isBusy(error) ? 'busy' : 'unavailable', text);
    if (this.#outageLog.allows()) this.#options.log.warn({ id: 'FOC013W' }, text);
    const type = AUDITED[request.type].reply;
    const code = ReturnCode.AS_NOAGENT;
    return type === 'page' ? { type, code, items: [] } : { type, code };
  }
}

/** What a request is about. It is picked field by field, so that no password can come along. */
function subjectOf(request: AuditedRequest): Record<string, string> {
  const cut = (text: string): string => text.slice(0, MAX_SUBJECT_LENGTH);
  switch (request.type) {
    case 'resetPassword':
      return { user: request.user, admin: request.admin };
    case 'groupMembers':
      return { group: cut(request.group) };
    case 'securityEquals':
      return { user: request.user, object: cut(request.object) };
    case 'readAttribute':
      return { object: cut(request.object), attribute: cut(request.attribute) };
    case 'rights':
      return {
        trustee: cut(request.trustee),
        object: cut(request.object),
        attribute: cut(request.attribute),
        rights: cut(request.rights),
      };
    default:
      return { user: request.user };
  }
}
