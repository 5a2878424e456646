// What the table checks of a platform that asks cores for its clients.
import { check, CouldNotRun, prepare } from '../run/case.js';
import type { CaseContext } from '../run/case-context.js';
import { checkCode, served } from '../run/expect.js';
import { VARIANT_CHARACTERS } from '../steps/pages.js';
import { exchange, freshName, intercept, openClient, readyCores, refusing, relay } from '../steps/relay.js';
import type { Relayed, ReplyScript, RequestAtCore } from '../steps/relay.js';
import { logonOf, newPassword, type LogonFields } from '../steps/users.js';
import type { WireValues } from '../wire/fields.js';
import { MESSAGES, returnCode, type MessageName } from '../wire/messages.js';
import { describe, type ObservedFrame } from '../wire/observation.js';
import { changesPassword, isLogon, messageNameOf, requiredFields, type Operation, type RulePath } from './paths.js';
import { sampleRequest } from './requests.js';

export const YES = { code: returnCode('OK') };
export const NO = { code: returnCode('NO') };
export const UNAVAILABLE = { code: returnCode('NOAGENT') };

/** Codes that no such request gives, and codes that the spec does not list. */
const ODD_CODES = [14, 18, 25, 128, 255];
/** More than the window that the suite announces, so that a platform which takes its ids in turn comes round. */
const ID_ROUND = 300;

export function checkNotYes(answer: ObservedFrame, rule?: string): void {
  check(answer.name === 'REFUSAL' || answer.fields.code !== 0, 'any answer but code 0', answer, rule);
}

/**
 * Asks the platform until the request reaches a core. The script sees only the request that decides: of a LOGON with a
 * new password, that is the change.
 */
export async function asks(
  t: CaseContext,
  request: Operation,
  changes: WireValues,
  script: ReplyScript,
  ccsid?: number,
): Promise<Relayed<[RequestAtCore, ...RequestAtCore[]]>> {
  const values = sampleRequest(request, changes);
  const asked: RequestAtCore[] = [];
  const deciding: ReplyScript = (one) => {
    if (request !== 'LOGON_NEW' || one.request.name === 'CHANGE_PASSWORD') return script(one, asked.push(one) - 1);
    return one.request.fields.password === values.newPassword ? NO : YES;
  };
  const { answer } = await relay(t, messageNameOf(request), values, deciding, { ccsid });
  if (asked.length === 0) throw new CouldNotRun(`The gateway sent no change, and answered ${describe(answer)}.`);
  return { answer, asked: asked as [RequestAtCore] };
}

/** A user whom the platform has just let in, so that a refusal is not the logonid's doing. It may store the password. */
export async function admitted(
  t: CaseContext,
  logon = logonOf(t.user('guessed')),
  yes: ReplyScript = () => YES,
): Promise<LogonFields> {
  await prepare('log on', async () => checkCode((await asks(t, 'LOGON', logon, yes)).answer, 'OK'));
  return logon;
}

/** A LOGON needs a logonid. Its password is a new one each time, so that no stored password admits it. */
const userFor = async (t: CaseContext, request: Operation): Promise<WireValues> =>
  isLogon(request) ? { user: (await admitted(t)).user } : {};

const replyTypeOf = ({ name }: ObservedFrame): MessageName => MESSAGES[name ?? 'PING'].reply as MessageName;

export async function takesOnlyZeroForYes(t: CaseContext, { request }: RulePath): Promise<void> {
  const user = await userFor(t, request);
  for (const code of ODD_CODES) checkNotYes((await asks(t, request, user, () => ({ code }))).answer);
}

const MALFORMED_YESES: readonly ReplyScript[] = [
  () => ({}),
  () => ({ code: [0, 1] }),
  () => ({ code: [1, 0] }),
  () => ({ code: Buffer.of(0, 1) }),
  ({ link, request }) => link.reply(request, replyTypeOf(request) === 'RESULT' ? 'VERDICT' : 'RESULT', YES),
  refusing(0),
];

export async function takesNoMalformedYes(t: CaseContext, { request }: RulePath): Promise<void> {
  const user = await userFor(t, request);
  for (const script of MALFORMED_YESES)
    checkNotYes((await asks(t, request, user, (one, earlier) => (earlier === 0 ? script(one, earlier) : NO))).answer);
}

export async function takesDenialAsFinal(t: CaseContext, { request }: RulePath): Promise<void> {
  const user = await userFor(t, request);
  for (const code of [1, 2, 4, 5, 6, 22, 23, 24, 200]) {
    // A gateway may suspend the logonid of a user who is disabled or gone, and other cases need this one.
    const whose = request === 'LOGON' && (code === 2 || code === 5) ? { user: t.user('disabled').name } : user;
    const { answer, asked } = await asks(t, request, whose, (_, earlier) => (earlier === 0 ? { code } : YES));
    check(asked.length === 1, `one request, since code ${code} is a denial`, `${asked.length} requests`);
    if (isLogon(request) || code === 200) checkNotYes(answer);
    else check(answer.fields.code === code, `the core's code, ${code}`, answer, 'GWY-1');
  }
}

export async function failsOver(t: CaseContext, { request }: RulePath): Promise<void> {
  const user = await userFor(t, request);
  for (const failure of [() => UNAVAILABLE, refusing('BUSY')]) {
    let first: RequestAtCore | undefined;
    const script: ReplyScript = (one, earlier) =>
      one.coreName === (first ??= one).coreName ? failure(one, earlier) : YES;
    checkCode((await asks(t, request, user, script)).answer, 'OK');
  }
}

export async function reportsOutage(t: CaseContext, { request }: RulePath): Promise<void> {
  for (const failure of [() => UNAVAILABLE, refusing('BUSY'), refusing('INTERNAL')])
    checkCode((await asks(t, request, {}, failure)).answer, 'NOAGENT');
}

/** Each way in which a change may or may not have been made. */
const LOST_ANSWERS: Readonly<Record<string, ReplyScript>> = {
  'connection lost': ({ link }) => link.close(),
  INTERNAL: refusing('INTERNAL'),
  'unknown refusal': refusing(60_000),
  uncertain: () => ({ ...UNAVAILABLE, uncertain: true }),
  silence: () => undefined,
};

export const WAYS_TO_LOSE_AN_ANSWER = Object.keys(LOST_ANSWERS);

async function losesAnswer(t: CaseContext, { request, state = '' }: RulePath): Promise<Relayed<RequestAtCore[]>> {
  const script: ReplyScript = (one, earlier) => (earlier === 0 ? LOST_ANSWERS[state]?.(one, earlier) : YES);
  return asks(t, request, await userFor(t, request), script);
}

export async function doesNotRepeat(t: CaseContext, path: RulePath): Promise<void> {
  const { answer, asked } = await losesAnswer(t, path);
  check(asked.length === 1, 'one change', `${asked.length} of them`);
  checkNotYes(answer, 'CLI-1');
}

export async function saysUncertain(t: CaseContext, path: RulePath): Promise<void> {
  const { answer } = await losesAnswer(t, path);
  check(answer.fields.code === UNAVAILABLE.code && answer.fields.uncertain === true, 'code 3 and uncertain', answer);
}

export async function passesFieldOn(t: CaseContext, { request, field = '' }: RulePath): Promise<void> {
  const isName = requiredFields(request)[field]?.type === 'name';
  const phrase = ` Mixed ${VARIANT_CHARACTERS}`.padEnd(99, ' and so on,') + ' ';
  // The rules of the security system come first for a new password at logon.
  const password = isLogon(request) && field === 'newPassword' ? newPassword() : phrase;
  const value = isName ? `${freshName()}@#$`.padEnd(64, 'ABCDEFGHIJ') : password;
  const { asked } = await asks(t, request, { ...(await userFor(t, request)), [field]: value }, () => NO, 277);
  const sent = (asked[0].request.fields as WireValues)[field];
  check(sent === value, `the client's ${field}, in every character`, 'another');
}

export async function sendsNoSubstitute(t: CaseContext, { request, field = '' }: RulePath): Promise<void> {
  const user = await userFor(t, request);
  await readyCores(t);
  const hasEuro = (await t.greetedAt('core1')).page.canEncode('€');
  const values = sampleRequest(request, { ...user, [field]: hasEuro ? 'k4¤Sampl' : 'k4€Sampl' });
  const { answer, asked } = await exchange(t, messageNameOf(request), values, () => YES, hasEuro ? 1047 : 1140);
  check(!asked.some((one) => field in one.request.fields), 'no request with that field', 'one with another character');
  if (isLogon(request)) checkNotYes(answer);
  else checkCode(answer, 'INVALIDARGS');
}

/**
 * One core keeps a request unanswered until the platform has given up. The other is then unavailable, so later requests
 * come on the same connection. None may have the old id, and the last must not profit by the late yes.
 */
export async function ignoresLateYes(t: CaseContext, { request }: RulePath): Promise<void> {
  const user = await userFor(t, request);
  // With a password, the platform has to wait out its whole deadline. A question is given up when the other core answers.
  const other = 'password' in requiredFields(request) || changesPassword(request) ? UNAVAILABLE : NO;
  const [late] = (await asks(t, request, user, (_, earlier) => (earlier === 0 ? undefined : other))).asked;
  const sayYes = (): void => late.link.reply(late.request, replyTypeOf(late.request), YES);
  const denying =
    (before?: () => void): ReplyScript =>
    (one) => {
      if (one.link !== late.link) return UNAVAILABLE;
      if (one.request.id === late.request.id) return sayYes();
      before?.();
      return NO;
    };
  const checkId = (answer: ObservedFrame): void => {
    const isReused = t.transcript.breaches.some(({ rule }) => rule === 'REQ-2');
    const arrived = `the id ${late.request.id} again. After the late reply, the next client got ${describe(answer)}`;
    check(!isReused, 'no request under the id of one that has had no reply', arrived);
  };

  checkId((await asks(t, request, user, denying())).answer);
  const client = await openClient(t);
  intercept(
    t,
    () => true,
    (one) => one.link.reply(one.request, replyTypeOf(one.request), one.link === late.link ? NO : UNAVAILABLE),
  );
  // Ids belong to the connection, so one path is enough to go all the way round.
  const rounds = request === 'CHECK_PASSWORD' ? ID_ROUND : 1;
  for (let round = 0; round < rounds && !late.link.ending; round++)
    checkId(await served(client, 'GET_CONTEXT', { user: freshName() }));
  const { answer } = await asks(t, request, user, denying(sayYes));
  checkId(answer);
  checkNotYes(answer, 'CLI-1');
}
