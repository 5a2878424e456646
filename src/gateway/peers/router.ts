// Takes each request of a peer to whatever answers it.
import { upperCase } from '../../acf2/model/names.js';
import type { NoAnswer } from '../../client/no-answer.js';
import type { RequestSender } from '../../client/pool.js';
import { refusal } from '../../protocol/connection.js';
import { MESSAGES, type Reply, type Request } from '../../protocol/messages.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import { messageOf } from '../../support/errors.js';
import type { Log } from '../../support/log.js';
import type { Clock } from '../../support/time.js';
import type { ConnectedPeer, ProtocolSession } from '../../transport/session.js';
import { Admission, DEFAULT_ADMISSION_LIMITS } from './admission.js';
import { auditRequest, CONSOLE_PEER, isServed, type ServedRequest, type ServedReply } from './audit.js';
import type { GatewayCounts } from './counts.js';
import type { LogonPolicy } from '../logon/context.js';
import { refused, TOO_BUSY } from '../logon/replies.js';
import type { SystemEntry } from '../logon/system-entry.js';

export interface PeerRouterOptions {
  readonly directory: RequestSender;
  readonly systemEntry: SystemEntry;
  readonly policy: () => LogonPolicy;
  readonly counts: GatewayCounts;
  readonly log: Log;
  readonly audit: Log;
  readonly clock: Clock;
}

type Caller = Pick<ProtocolSession, 'hasEnded'> & { readonly peer: Pick<ConnectedPeer, 'name' | 'address'> };

const CONSOLE: Caller = { peer: CONSOLE_PEER, hasEnded: false };

export class PeerRouter {
  readonly #options: PeerRouterOptions;
  readonly #admission: Admission;
  #underWay = 0;
  #onIdle: (() => void) | undefined;

  constructor(options: PeerRouterOptions) {
    this.#options = options;
    this.#admission = new Admission(DEFAULT_ADMISSION_LIMITS, options.clock);
  }

  readonly handle = (request: Request, session: ProtocolSession): Reply | Promise<Reply> =>
    isServed(request) ? this.#serve(request, session) : refusal('UNSUPPORTED_REQUEST');

  /** For the operator's socket. It is judged, counted and audited as any peer's. */
  serveConsole(request: ServedRequest): Promise<Reply> {
    return this.#serve(request, CONSOLE);
  }

  /** Resolves once no request is being worked on. One goes on even if its peer has left. */
  idle(): Promise<void> {
    return this.#underWay === 0 ? Promise.resolve() : new Promise((resolve) => (this.#onIdle = resolve));
  }

  async #serve(request: ServedRequest, session: Caller): Promise<Reply> {
    const { counts, audit, log } = this.#options;
    const began = performance.now();
    const admission = this.#admission.enter(session, request);
    let reply: ServedReply;
    this.#underWay++;
    if (admission === true || (await admission)) {
      try {
        const answer = await this.#answer(request, session.peer);
        reply = answer.type === 'miss' ? replyForNoAnswer(request, answer) : withoutStamp(answer);
      } catch (error) {
        log.error({ id: 'FOG020E', peer: session.peer.name }, `A ${request.type} failed. ${messageOf(error)}`);
        reply = refusal('INTERNAL');
      }
      this.#admission.leave(session);
    } else {
      counts.shed++;
      reply = request.type === 'logon' ? refused('local', TOO_BUSY) : refusal('BUSY');
    }
    const elapsedMs = performance.now() - began;
    counts.request(request, reply, elapsedMs);
    if (request.type === 'logon' && reply.type === 'entry') counts.report.add(request.user, session.peer.name, reply);
    auditRequest(audit, session.peer, request, reply, elapsedMs);
    await audit.written();
    if (--this.#underWay === 0) this.#onIdle?.();
    return reply;
  }

  #answer(request: ServedRequest, { name, address }: Caller['peer']): ServedReply | Promise<ServedReply | NoAnswer> {
    const { directory, systemEntry, policy } = this.#options;
    switch (request.type) {
      case 'logon': {
        const { user, password, newPassword } = request;
        return systemEntry.logon({ logonid: upperCase(user), password, newPassword, source: name, address });
      }
      case 'includeExclude': {
        const name = request.user === '' ? 'AS_INVALIDARGS' : policy().settings.asUsers.test(request.user);
        return { type: 'result', code: ReturnCode[name] };
      }
      case 'checkPassword':
        // Some directories take an empty password for an anonymous bind, so none is ever passed on.
        if (request.password === '') return { type: 'verdict', code: ReturnCode.AS_INVALIDARGS };
        // A full name comes with a wrong password too. It and the password's stamp are for the gateway alone.
        return directory.ask({ type: 'checkPassword', user: request.user, password: request.password });
      case 'changePassword':
      case 'resetPassword':
        return systemEntry.change(request);
      default:
        return directory.ask(request);
    }
  }
}

/** GWY-18, even if a core sends a stamp that it was not asked for. */
function withoutStamp(reply: ServedReply): ServedReply {
  return reply.type === 'verdict' && reply.passwordStamp !== undefined ? { ...reply, passwordStamp: undefined } : reply;
}

function replyForNoAnswer({ type }: ServedRequest, { code, text, uncertain }: NoAnswer): ServedReply {
  const reply = MESSAGES[type].reply;
  if (reply === 'result') return { type: reply, code, reason: text, uncertain: uncertain || undefined };
  if (reply === 'page') return { type: reply, code, items: [] };
  return { type: reply === 'value' ? reply : 'verdict', code };
}
