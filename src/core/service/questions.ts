// What a core asks of the gateways that are connected to it: how their logons have ended, and how one would end.
import type { Message } from '../../protocol/messages.js';
import { MAX_NAME_LENGTH } from '../../protocol/schema.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import { within } from '../../support/async.js';
import { FanoutError, messageOf } from '../../support/errors.js';
import { LogThrottle } from '../../support/log-throttle.js';
import type { Log } from '../../support/log.js';
import { shortened } from '../../support/shorten.js';
import { MINUTE_MS, type Clock } from '../../support/time.js';
import { RequestError } from '../../transport/errors.js';
import type { ProtocolSession } from '../../transport/session.js';
import { isBusy } from '../directory/model/directory.js';
import { describeAccount } from '../model/account-forecast.js';
import { answerInquiry, openInquiries, type InquiryAnswer } from '../model/inquiries.js';
import { ReportedLogons } from '../model/logons.js';
import type { Platform } from '../model/platforms.js';
import type { ModelWatcher } from '../model/watcher.js';
import type { InquiryRow } from '../store/logon-rows.js';
import type { CoreStore } from '../store/store.js';
import type { PasswordService } from './passwords.js';

export interface GatewayQuestionsOptions {
  readonly store: CoreStore;
  readonly watch: ModelWatcher;
  readonly passwords: PasswordService;
  readonly sessions: () => Iterable<ProtocolSession>;
  /** This core's id. */
  readonly core: string;
  readonly log: Log;
  readonly audit: Log;
  readonly clock: Clock;
}

export const FETCH_LOGONS_MS = 1000;
const ANSWER_MS = 5000;
const MAX_TEXT_LENGTH = 400;

export class GatewayQuestions {
  readonly #options: GatewayQuestionsOptions;
  readonly #logons: ReportedLogons;
  readonly #failures: LogThrottle;
  /** The last batch that is known to be stored, of those that came on each connection. */
  readonly #taken = new WeakMap<ProtocolSession, number>();
  /** Those with a fetch under way, and those that have said that they report no logons. */
  readonly #resting = new WeakSet<ProtocolSession>();
  readonly #answering = new Set<number>();

  constructor(options: GatewayQuestionsOptions) {
    this.#options = options;
    this.#logons = new ReportedLogons(options.store);
    this.#failures = new LogThrottle(options.clock, { windowMs: 10 * MINUTE_MS });
    options.watch.on('inquiries', () => void this.#answerInquiries().catch((error) => this.#noteFailure(error)));
  }

  /** Starts a fetch from each gateway, so that one which hangs holds up no other. */
  fetchLogons(): void {
    const { sessions, watch } = this.#options;
    for (const session of sessions()) {
      const platform = watch.platform(session.peer.name);
      if (platform && session.takesQuestions && session.isOpen && !this.#resting.has(session))
        void this.#fetchFrom(session, platform);
    }
  }

  async #fetchFrom(session: ProtocolSession, platform: Platform): Promise<void> {
    this.#resting.add(session);
    try {
      const report = await session.request({ type: 'getLogons', taken: this.#taken.get(session) });
      if (report.logons.length + report.counts.length > 0) await this.#store(platform, this.#bounded(report));
      if (report.batch > 0) this.#taken.set(session, report.batch);
    } catch (error) {
      // The gateway keeps the batch. A connection's troubles are logged where it ends.
      if (!(error instanceof RequestError)) this.#noteFailure(error);
      else if (error.code === 'UNSUPPORTED_REQUEST') return;
    }
    this.#resting.delete(session);
  }

  /** A platform's clock may be ahead, and its texts must not be able to fill the store. */
  #bounded(report: Message<'logons'>): Message<'logons'> {
    const now = this.#options.clock.now();
    const logons = report.logons.map(({ at, user, source, message, reason, ...rest }) => ({
      ...rest,
      at: Math.min(at, now),
      user: shortened(user, MAX_NAME_LENGTH),
      source: shortened(source, MAX_NAME_LENGTH),
      message: message && shortened(message, MAX_NAME_LENGTH),
      reason: reason && shortened(reason, MAX_TEXT_LENGTH),
    }));
    return { ...report, logons, counts: report.counts.map((count) => ({ ...count, at: Math.min(count.at, now) })) };
  }

  async #store({ id, name: platform }: Platform, report: Message<'logons'>): Promise<void> {
    const { audit } = this.#options;
    if (!(await this.#logons.take(id, report))) return;
    for (const { at, ...logon } of report.logons)
      audit.info({ id: 'FOC140I', platform, ...logon, at: new Date(at).toISOString() }, 'Logon');
    if (report.omitted) {
      const text = `${platform} had more logons than it reports one by one. Its own audit trail has them`;
      audit.info({ id: 'FOC141I', platform, omitted: report.omitted }, text);
    }
  }

  async #answerInquiries(): Promise<void> {
    const { store, core } = this.#options;
    const open = (await openInquiries(store, core)).filter(({ id }) => !this.#answering.has(id));
    await Promise.all(
      open.map(async (inquiry) => {
        this.#answering.add(inquiry.id);
        try {
          await answerInquiry(store, inquiry.id, await this.#answer(inquiry));
        } finally {
          this.#answering.delete(inquiry.id);
        }
      }),
    );
  }

  async #answer({ platform: id, name: user }: InquiryRow): Promise<InquiryAnswer> {
    const { sessions, watch } = this.#options;
    const connected = [...sessions()].filter(({ isOpen, peer }) => isOpen && watch.platform(peer.name)?.id === id);
    const platform = connected[0] && watch.platform(connected[0].peer.name);
    if (!platform) return { gap: 'not connected' };
    const { verdict, ...known } = await this.#foresee(platform, user);
    if (known.gap) return known;
    const { code, expiresIn, object, fullName } = verdict;
    const session = connected.findLast(({ takesQuestions }) => takesQuestions);
    if (!session) return { ...known, gap: 'older' };
    try {
      const request = { type: 'forecastLogon', user, code, expiresIn, object, fullName } as const;
      return { ...known, code, forecast: await session.request(request, ANSWER_MS) };
    } catch (error) {
      const isOlder = error instanceof RequestError && error.code === 'UNSUPPORTED_REQUEST';
      return { ...known, gap: isOlder ? 'older' : 'no answer' };
    }
  }

  async #foresee(
    { setId }: Platform,
    name: string,
  ): Promise<{ verdict: Message<'verdict'> } & Pick<InquiryAnswer, 'account' | 'fault' | 'gap'>> {
    const { passwords, clock } = this.#options;
    try {
      const { verdict, found } = await within(clock, ANSWER_MS, passwords.foresee(setId, name), () => {
        throw new FanoutError(`It gave no answer within ${ANSWER_MS / 1000} seconds`);
      });
      return { verdict, account: found && describeAccount(found, clock.now()) };
    } catch (error) {
      const gap = isBusy(error) ? 'busy' : undefined;
      return { verdict: { type: 'verdict', code: ReturnCode.AS_NOAGENT }, fault: messageOf(error), gap };
    }
  }

  #noteFailure(error: unknown): void {
    if (this.#failures.allows())
      this.#options.log.warn({ id: 'FOC142W' }, `What a gateway has said could not be stored: ${messageOf(error)}`);
  }
}
