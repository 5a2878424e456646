// Judges a target's messages by what the spec fixes. The fixture gives one right answer, and this knows which others
// are right too. It also holds the target to what a single reply cannot show: that ids stay, that lease numbers rise,
// and that a stamp changes with the password.
import { ERRORS } from '../../protocol/errors.js';
import { DEFAULT_CODE_PAGE } from '../../protocol/ebcdic.js';
import type { Bag } from '../../protocol/fields.js';
import { MIN_IN_FLIGHT } from '../../protocol/greeting.js';
import type { Message } from '../../protocol/messages.js';
import { ReturnCode } from '../../protocol/return-codes.js';
import type { Bindings } from '../fixture/bindings.js';
import { exchangesOf } from '../fixture/exchanges.js';
import type { Fixture, MessagePattern } from '../fixture/format.js';
import { leavesOf } from '../fixture/walk.js';
import { isProse } from '../masking/volatile.js';
import { allowedCodes, isCodeOfEntryFixed, isRefusalLike } from './codes.js';
import { judgeEvents, recordedEvents, type EventLists } from './events.js';
import { describeCode, describeList, SpecFindings, haveSameItems } from './findings.js';
import { ObjectIdentities } from './identities.js';

type CodedReply = Message<'verdict' | 'result' | 'value' | 'page'>;

const { AS_OK, AS_NOUSER, AS_REVOKED, AS_INSUFFICIENTRIGHTS } = ReturnCode;
const LEASE_SECONDS = { min: 3, max: 60 };
/** A shorter password could be a word of an honest sentence. */
const MIN_TELLING_LENGTH = 6;

export class SpecJudge {
  readonly #fixture: Fixture;
  readonly #bindings: Bindings;
  readonly #identities: ObjectIdentities;
  readonly #secrets: readonly string[];
  readonly #hasFullSync: boolean;
  /** Users' names, in lower case. */
  readonly #disabled: ReadonlySet<string>;
  readonly #newPasswords = new Map<string, 'changed' | 'reset'>();
  readonly #refusedPasswords = new Set<string>();
  /** By object and stamp, the password that it was given for. */
  readonly #stamps = new Map<string, string>();
  #lastLease: number | undefined;

  constructor(fixture: Fixture, bindings: Bindings, secrets: Iterable<string>) {
    const exchanges = exchangesOf(fixture.steps);
    const revoked = exchanges.filter(({ reply: { message } }) => 'code' in message && message.code === AS_REVOKED);
    this.#fixture = fixture;
    this.#bindings = bindings;
    this.#identities = new ObjectIdentities(bindings);
    this.#secrets = [...secrets].filter((secret) => secret.length >= MIN_TELLING_LENGTH);
    this.#hasFullSync = exchanges.some(({ request }) => request.message.fullSync === true);
    this.#disabled = new Set(revoked.map(({ request }) => String(request.message.user).toLowerCase()));
  }

  /** Whether a lease that an earlier conversation has left may still be in the way, since PRV-8 is a SHOULD. */
  get isBeforeFirstLease(): boolean {
    return this.#lastLease === undefined;
  }

  /** Why the rest of the fixture cannot be played against a target that has rightly sent this. */
  whyUnplayable(recorded: MessagePattern, actual: Message): string | undefined {
    const lacksPage = actual.type === 'error' && actual.code === ERRORS.UNSUPPORTED_CODE_PAGE.code;
    if (!lacksPage || recorded.type !== 'welcome' || recorded.ccsid === DEFAULT_CODE_PAGE.ccsid) return undefined;
    return `The target lacks CCSID ${String(recorded.ccsid)}, which CPG-2 only recommends`;
  }

  /** Whether a reply of another type than the fixture's is right too. */
  allowsInstead(recorded: MessagePattern, actual: Message, request: Message | undefined): boolean {
    const isRefusal = ({ type, code }: Bag, name: 'BUSY' | 'UNSUPPORTED_REQUEST'): boolean =>
      type === 'refusal' && code === ERRORS[name].code;
    if (isRefusal(recorded, 'BUSY')) return actual.type !== 'refusal'; // LIM-4, LIM-9
    const isOptional = ['putAdoptions', 'putReconciliation', 'renewCertificate'].includes(request?.type ?? ''); // PRV-24, PRV-26, REN-1
    return isOptional && this.#fixture.heading.link === 'core' && isRefusal(actual, 'UNSUPPORTED_REQUEST');
  }

  /** For two messages of one type. */
  judge(pattern: MessagePattern, actual: Message, request: Message | undefined): SpecFindings {
    const findings = new SpecFindings();
    const recorded = this.#bindings.tentative().fill(pattern);
    this.#prose(findings, recorded, actual);
    if (actual.type === 'welcome') {
      const { maxInFlight } = actual;
      findings.require('maxInFlight', maxInFlight >= MIN_IN_FLIGHT, `${MIN_IN_FLIGHT} or more (GRT-3)`, maxInFlight);
    } else if (actual.type === 'error') {
      // Only KEY-8 insists on one. ADR-5 is a SHOULD.
      if (actual.code !== ERRORS.KEY_EXPIRED.code) findings.allow('returnCode');
    } else if (actual.type === 'lease') this.#lease(findings, pattern, actual);
    else if (actual.type === 'events') this.#eventsReply(findings, pattern, actual, request);
    else if (actual.type === 'entry' && recorded.type === 'entry' && request?.type === 'logon')
      this.#entry(findings, recorded, actual, request);
    else if (request && isCoded(actual) && isCoded(recorded)) this.#coded(findings, pattern, recorded, actual, request);
    return findings;
  }

  judgeEvents(findings: SpecFindings, lists: Omit<EventLists, 'mayRepeat'>, mayRepeat = this.#hasFullSync): void {
    judgeEvents(findings, { ...lists, mayRepeat }, { bindings: this.#bindings, identities: this.#identities });
  }

  /** Wording is free, but for END-7. */
  #prose(findings: SpecFindings, recorded: Message, actual: Message): void {
    const proseOf = (message: Message): string[] =>
      leavesOf(message)
        .filter(isProse)
        .map(({ value }) => String(value));
    const [before, now] = [proseOf(recorded), proseOf(actual)];
    const holds = (texts: string[], secret: string): boolean => texts.some((text) => text.includes(secret));
    const leaks = this.#secrets.some((secret) => holds(now, secret) && !holds(before, secret));
    findings.allow('text', 'reason');
    findings.require('text', !leaks, 'no password (END-7)', 'one');
  }

  #lease(findings: SpecFindings, pattern: MessagePattern, { lease, seconds }: Message<'lease'>): void {
    const { min, max } = LEASE_SECONDS;
    findings.require('seconds', seconds >= min && seconds <= max, `${min} to ${max} (PRV-1)`, seconds);
    findings.require('lease', lease > (this.#lastLease ?? -1), `above ${this.#lastLease} (PRV-4)`, lease);
    this.#bindings.bind(pattern.lease, lease);
    this.#lastLease = lease;
  }

  #eventsReply(findings: SpecFindings, pattern: MessagePattern, actual: Message<'events'>, request?: Message): void {
    const isPopulation = request?.type === 'getPopulation';
    const isWhole = ({ cursor, pending }: Bag): boolean =>
      isPopulation ? request.cursor === undefined && cursor === undefined : !pending;
    const recorded = recordedEvents(this.#bindings, (pattern.events ?? []) as Bag[]);
    const lists = { recorded, actual: actual.events, isWhole: { recorded: isWhole(pattern), actual: isWhole(actual) } };
    this.judgeEvents(findings, lists, !isPopulation && this.#hasFullSync);
    this.#bindings.bind(pattern.cursor, actual.cursor);
    findings.allow('pending', 'cursor');
  }

  #entry(
    findings: SpecFindings,
    recorded: Message<'entry'>,
    actual: Message<'entry'>,
    request: Message<'logon'>,
  ): void {
    const { code, messages, newPasswordNeeded = false } = actual;
    const isFixed = isCodeOfEntryFixed(request, recorded);
    if (isFixed) this.#code(findings, request, recorded.code, code);
    else findings.require('code', isRefusalLike(recorded.code, code), 'a denial', code);
    // GWY-8 and GWY-15 say who judges a wrong password, too.
    const isJudged = request.password !== '' && (isFixed || recorded.code === ReturnCode.AS_NO);
    if (!isJudged) findings.allow('decidedBy');
    findings.require('messages', code === AS_OK || messages.length > 0, 'at least one (GWY-11)', messages);
    const needed = recorded.newPasswordNeeded ?? false;
    const isAlike = needed === newPasswordNeeded || (request.newPassword !== undefined && code !== AS_OK);
    findings.require('newPasswordNeeded', isAlike, String(needed), newPasswordNeeded);
    if (code === AS_OK && request.newPassword !== undefined)
      this.#newPasswords.set(request.user.toLowerCase(), 'changed');
  }

  #code(findings: SpecFindings, request: Message, recorded: number, actual: number): void {
    const allowed = allowedCodes(request, recorded, this.#disabled);
    // The fixture's right password for a disabled user is a wrong one at a target that refused the reset.
    if (recorded === AS_REVOKED && 'password' in request && this.#refusedPasswords.has(request.password))
      allowed.push(ReturnCode.AS_NO);
    if (request.type === 'resetPassword' && recorded === AS_OK && actual !== AS_OK)
      this.#refusedPasswords.add(request.newPassword);
    findings.require('code', allowed.includes(actual), allowed.map(describeCode).join(' or '), actual);
  }

  #coded(findings: SpecFindings, pattern: Bag, recorded: CodedReply, actual: CodedReply, request: Message): void {
    const { code, object } = actual;
    this.#code(findings, request, recorded.code, code);
    // Whether an old password still works for a while is the directory's choice.
    const change = 'recentChange' in actual ? actual.recentChange : undefined;
    findings.require('recentChange', change === undefined || code === AS_OK, 'nothing (AUT-29)', change);
    // AUT-18 is a SHOULD, so a reply may lack the id.
    if (code === AS_NOUSER || code === AS_INSUFFICIENTRIGHTS)
      findings.require('object', object === undefined, 'nothing (AUT-19)', object);
    else if (object === undefined || pattern.object === undefined) findings.allow('object');
    else this.#identities.judge(findings, 'object', pattern.object, object);

    if (actual.type === 'verdict' && recorded.type === 'verdict' && request.type === 'checkPassword') {
      this.#passwordAge(findings, recorded, actual, request);
      this.#askedFor(findings, actual, request);
    } else if (actual.type === 'result' && recorded.type === 'result') {
      const [expected, uncertain] = [recorded.uncertain ?? false, actual.uncertain ?? false];
      findings.require('uncertain', expected === uncertain, String(expected), uncertain);
      if (code === AS_OK && (request.type === 'changePassword' || request.type === 'resetPassword'))
        this.#newPasswords.set(request.user.toLowerCase(), request.type === 'resetPassword' ? 'reset' : 'changed');
    } else if (code !== AS_OK) {
      for (const name of ['value', 'items', 'cursor']) {
        const value = (actual as Bag)[name];
        findings.require(name, [value ?? []].flat().length === 0, 'nothing (DIR-11)', value);
      }
    } else if (recorded.code !== AS_OK) findings.allow('value', 'items', 'cursor');
    else if (actual.type === 'page' && recorded.type === 'page') {
      this.#bindings.bind(pattern.cursor, actual.cursor);
      judgeItems(findings, recorded, actual, request);
    } else if (actual.type === 'value' && recorded.type === 'value' && request.type === 'getContext') {
      const holds = recorded.value?.toLowerCase() === actual.value?.toLowerCase();
      findings.require('value', holds, JSON.stringify(recorded.value), actual.value);
    }
  }

  /** AUT-9. How long a new password lives is the directory's choice, and so is whether a reset leaves it expired. */
  #passwordAge(
    findings: SpecFindings,
    recorded: Message<'verdict'>,
    { code, expiresIn, interval }: Message<'verdict'>,
    { user }: Message<'checkPassword'>,
  ): void {
    if (code !== AS_OK) {
      findings.require('expiresIn', expiresIn === undefined, 'nothing (AUT-9)', expiresIn);
      return findings.require('interval', interval === undefined, 'nothing (AUT-9)', interval);
    }
    const ageOf = (seconds: number | undefined): string =>
      seconds === undefined ? 'nothing' : seconds === 0 ? '0' : 'a number above 0';
    const news = this.#newPasswords.get(user.toLowerCase());
    const isAlike = ageOf(expiresIn) === ageOf(recorded.expiresIn);
    const holds = isAlike || news === 'reset' || (news === 'changed' && expiresIn !== 0);
    findings.require('expiresIn', holds, ageOf(recorded.expiresIn), expiresIn);
    if (news || interval === undefined || recorded.interval === undefined) findings.allow('interval');
  }

  /** AUT-21 to AUT-23, GWY-17 and GWY-18. */
  #askedFor(findings: SpecFindings, actual: Message<'verdict'>, request: Message<'checkPassword'>): void {
    const { code, object, fullName, passwordStamp: stamp } = actual;
    const mayTell = this.#fixture.heading.link === 'core' && object !== undefined;
    const isNamed = mayTell && request.wantFullName === true;
    findings.require('fullName', isNamed === (fullName !== undefined), isNamed ? 'a name' : 'nothing', fullName);
    findings.allow('passwordStamp');
    if (stamp === undefined) return;
    const mayStamp = mayTell && code === AS_OK && request.wantPasswordStamp === true && stamp !== '';
    findings.require('passwordStamp', mayStamp, 'nothing (AUT-22)', 'a stamp');
    const key = JSON.stringify([object, stamp]);
    const isHonest = (this.#stamps.get(key) ?? request.password) === request.password;
    findings.require('passwordStamp', isHonest, 'a new one (AUT-23)', 'that of another password');
    this.#stamps.set(key, request.password);
  }
}

function isCoded(message: Message): message is CodedReply {
  return ['verdict', 'result', 'value', 'page'].includes(message.type);
}

/** Where pages end and in what order items come is the core's choice, so only a whole list can be judged. */
function judgeItems(
  findings: SpecFindings,
  recorded: Message<'page'>,
  actual: Message<'page'>,
  request: Message,
): void {
  findings.allow('items', 'cursor');
  if (('cursor' in request && request.cursor !== undefined) || (recorded.cursor ?? actual.cursor) !== undefined) return;
  const [wanted, got] = [recorded, actual].map(({ items }) => items.map((item) => item.toLowerCase())) as [
    string[],
    string[],
  ];
  // DIR-3: a directory may count a user's containers and more as equivalences. A neighbour of the user's groups is not such.
  const containerOf = (dotted: string): string => dotted.replace(/^\.(?:\\.|[^.\\])*/s, '');
  const containers = new Set(wanted.map(containerOf));
  const telling = request.type === 'listEquivalences' ? got.filter((item) => containers.has(containerOf(item))) : got;
  findings.require('items', haveSameItems(wanted, telling), `${describeList(wanted)}, in any order`, actual.items);
}
