// spec/6-authentication.md, A core's questions.
import { randomUUID } from 'node:crypto';
import type { CaseContext } from '../run/case-context.js';
import { casesWith, check, CORE, NotApplicable, PLATFORM, prepare } from '../run/case.js';
import { ask, checkCode, isRefusal, pings } from '../run/expect.js';
import { sendHello } from '../run/greet.js';
import { exchange, freshName, intercept, readyCores } from '../steps/relay.js';
import type { WireValues } from '../wire/fields.js';
import { Inbox } from '../wire/inbox.js';
import { answerPings, type SuiteLink } from '../wire/link.js';
import { errorCode, returnCode, type MessageName } from '../wire/messages.js';
import type { ObservedFrame } from '../wire/observation.js';

const core = casesWith(CORE, { schedule: 'waits' });
const platform = casesWith(PLATFORM);

/** A core asks when it likes, or never. One that has not asked for this long has shown no fault. */
const ASKS_WITHIN_MS = 2_500;

/** A platform's connection, and the questions that come on it. */
async function connectAsPlatform(
  t: CaseContext,
  takesQuestions: true | undefined,
): Promise<[SuiteLink, Inbox<ObservedFrame>]> {
  const link = t.requireTrust(await t.dial());
  const questions = new Inbox<ObservedFrame>();
  link.responder = (request) => {
    if (!answerPings(request, link)) questions.put(request);
    return true;
  };
  await prepare('greet', () => sendHello(link, t.hello({ takesQuestions })));
  await prepare('ping', () => pings(link));
  return [link, questions];
}

async function asksNothingUnoffered(t: CaseContext): Promise<void> {
  const [, questions] = await connectAsPlatform(t, undefined);
  const question = await questions.take(ASKS_WITHIN_MS);
  if (question?.name === 'GET_LOGONS' || question?.name === 'FORECAST_LOGON')
    check(false, 'no question, since the HELLO offered none', question);
}

async function survivesRefusal(t: CaseContext): Promise<void> {
  const [link, questions] = await connectAsPlatform(t, true);
  const question = await questions.take(ASKS_WITHIN_MS);
  if (question) link.reply(question, 'REFUSAL', { code: errorCode('UNSUPPORTED_REQUEST') });
  // The first may be read together with the refusal.
  await pings(link);
  await pings(link);
}

async function takesOnlyWhatCame(t: CaseContext): Promise<void> {
  const [link, questions] = await connectAsPlatform(t, true);
  const batch = 2 ** 40 + 7;
  for (const allowed of [[undefined], [undefined, batch]]) {
    const question = await questions.take(ASKS_WITHIN_MS);
    if (question?.name !== 'GET_LOGONS') return;
    check(allowed.includes(question.fields.taken), 'no "taken" but a batch that came on this connection', question);
    // A count of none, so that the core is not left showing logons that nobody made.
    link.reply(question, 'LOGONS', {
      series: randomUUID(),
      batch,
      counts: { at: 0, allowed: 0, refused: 0, fallbacks: 0 },
    });
  }
}

/** Asks a platform that has offered to answer. */
async function questioner(t: CaseContext): Promise<(type: MessageName, values?: WireValues) => Promise<ObservedFrame>> {
  await readyCores(t);
  const link = await t.open();
  if (!link.greeting.takesQuestions) throw new NotApplicable('The platform does not take questions.');
  return async (type, values = {}) => {
    const reply = await ask(link, type, values);
    if (isRefusal(reply, 'UNSUPPORTED_REQUEST')) throw new NotApplicable(`The platform does not serve ${type}.`);
    check(reply.name !== 'REFUSAL', 'an answer, or UNSUPPORTED_REQUEST', reply);
    return reply;
  };
}

async function keepsBatchUntilTaken(t: CaseContext): Promise<void> {
  const question = await questioner(t);
  const logon = { user: freshName(), password: 'k4-Sample' };
  await prepare('log on', () => exchange(t, 'LOGON', logon, () => ({ code: returnCode('NO') })));
  const { batch = 0, series } = (await question('GET_LOGONS')).fields;
  if (batch === 0) throw new NotApplicable('The platform had no logon to report.');
  for (const values of [{}, { taken: batch + 1 }]) {
    const again = await question('GET_LOGONS', values);
    check(again.fields.batch === batch && again.fields.series === series, `batch ${batch} again`, again);
  }
  const next = await question('GET_LOGONS', { taken: batch });
  const isNew = next.fields.batch === 0 || next.fields.series !== series || next.fields.batch! > batch;
  check(isNew, `batch 0, or one after ${batch}`, next);
}

async function forecastsWithoutAsking(t: CaseContext): Promise<void> {
  const question = await questioner(t);
  const user = freshName();
  const asked: ObservedFrame[] = [];
  intercept(
    t,
    ({ fields }) => fields.user?.toUpperCase() === user,
    ({ link, request }) => {
      asked.push(request);
      link.reply(request, 'REFUSAL', { code: errorCode('BUSY') });
    },
  );
  checkCode(await question('FORECAST_LOGON', { user, code: 0, object: randomUUID() }), 'NOUSER');
  if (asked[0]) check(false, 'no request to a core', asked[0]);
}

export const QUESTION_CASES = [
  core('question.only-if-offered', 'ASK-1', 'Asks nothing of a platform that has not offered', asksNothingUnoffered),
  core('question.refused', 'ASK-2', 'Goes on serving a platform that refuses a question', survivesRefusal),
  core('question.taken', 'ASK-3', 'Says that it has taken only a batch that it was given', takesOnlyWhatCame),
  platform('question.batch-until-taken', 'ASK-4', 'Gives a batch of logons until it is taken', keepsBatchUntilTaken),
  platform('question.forecast', 'ASK-5', 'Forecasts that a user with no logonid is refused', forecastsWithoutAsking),
];
