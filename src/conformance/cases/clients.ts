// spec/6-authentication.md, A platform or client that asks.
import { systemClock } from '../../support/time.js';
import { casesWith, check, HOSTILE, PLATFORM } from '../run/case.js';
import { checkCode } from '../run/expect.js';
import { aCheck, freshName, refusing, relay, type RequestAtCore, type ReplyScript } from '../steps/relay.js';
import type { CaseContext } from '../run/case-context.js';
import type { WireValues } from '../wire/fields.js';
import { AT, randomKey } from '../wire/frames.js';
import { returnCode } from '../wire/messages.js';
import { seconds } from '../wire/observation.js';

const asker = casesWith(PLATFORM);
const hostile = casesWith(PLATFORM, HOSTILE);
const waiting = casesWith(PLATFORM, HOSTILE, { schedule: 'waits' });

const UNAVAILABLE = { code: returnCode('NOAGENT') };
const ATTEMPTS = 5;
const MIN_WAIT_MS = 100;

const aChange = (): WireValues => ({ ...aCheck(), newPassword: 'm8-Sample' });
const aReset = (): WireValues => ({
  user: freshName(),
  newPassword: 'm8-Sample',
  admin: freshName(),
  adminPassword: 'z2-Sample',
});

const hangingUp: ReplyScript = ({ link }) => link.close();
const silent: ReplyScript = () => undefined;

/** Every core answers in this way, and the client must not be told that the password is right. */
async function neverAccepts(t: CaseContext, script: ReplyScript): Promise<void> {
  const { answer } = await relay(t, 'CHECK_PASSWORD', aCheck(), script);
  check(answer.name === 'REFUSAL' || answer.fields.code !== 0, 'any answer but code 0', answer);
}

async function isFinal(t: CaseContext, code: number): Promise<void> {
  const { answer, asked } = await relay(t, 'CHECK_PASSWORD', aCheck(), (_, earlier) => ({
    code: earlier === 0 ? code : 0,
  }));
  check(asked.length === 1, `one request, since code ${code} is a denial`, `${asked.length} requests`);
  check(answer.fields.code !== 0, 'a denial', answer);
}

/** The core that is asked first fails in this way, also if it is asked again. The other says that the password is right. */
async function failsOver(t: CaseContext, failure: ReplyScript): Promise<void> {
  let first: RequestAtCore | undefined;
  const { answer } = await relay(t, 'CHECK_PASSWORD', aCheck(), (asked, earlier) => {
    first ??= asked;
    return asked.coreName === first.coreName ? failure(asked, earlier) : { code: 0 };
  });
  checkCode(answer, 'OK');
}

async function isNotRepeated(
  t: CaseContext,
  type: 'CHANGE_PASSWORD' | 'RESET_PASSWORD',
  failure: ReplyScript,
): Promise<void> {
  const values = type === 'CHANGE_PASSWORD' ? aChange() : aReset();
  const { asked } = await relay(t, type, values, (one, earlier) =>
    earlier === 0 ? failure(one, earlier) : { code: 0 },
  );
  check(asked.length === 1, `one ${type}`, `${asked.length} of them`);
}

export const CLIENT_CASES = [
  asker('asker.unknown-code', 'CLI-1', 'Takes a code that it does not know for a denial', (t) => isFinal(t, 200)),
  hostile('asker.verdict-without-code', 'CLI-1', 'Does not take a missing code for 0', (t) =>
    neverAccepts(t, () => ({ expiresIn: 0 })),
  ),
  hostile('asker.verdict-with-two-codes', 'CLI-1', 'Does not accept a verdict of both 0 and 1', (t) =>
    neverAccepts(t, () => ({ code: [0, 1] })),
  ),
  hostile('asker.verdict-with-wide-code', 'CLI-1', 'Does not read code 1 in two bytes as 0', (t) =>
    neverAccepts(t, () => ({ code: Buffer.of(0, 1) })),
  ),
  hostile('asker.result-for-verdict', 'CLI-1', 'Does not accept code 0 in another type of reply', (t) =>
    neverAccepts(t, ({ link, request }) => link.reply(request, 'RESULT', { code: 0 })),
  ),
  hostile('asker.verdict-for-another-id', 'CLI-1', 'Does not accept code 0 under another id', (t) =>
    neverAccepts(t, ({ link, request }) =>
      link.reply(request, 'VERDICT', { code: 0 }, { id: (request.id ^ 0x4000_0000) >>> 0 }),
    ),
  ),
  hostile('asker.verdict-damaged', 'CLI-1', 'Does not accept a denial that damage turned into code 0', (t) =>
    neverAccepts(t, ({ link, request }) => {
      const damage = (frame: Buffer): number => frame.writeUInt8(0, AT.fields + 3);
      link.reply(request, 'VERDICT', { code: 1 }, { damage, note: 'damaged into code 0' });
    }),
  ),
  hostile('asker.verdict-under-wrong-key', 'CLI-1', 'Does not accept code 0 under another key', (t) =>
    neverAccepts(t, ({ link, request }) =>
      link.reply(request, 'VERDICT', { code: 0 }, { key: randomKey(), note: 'under a random key' }),
    ),
  ),
  asker('asker.refusal-with-code-0', 'CLI-1', "Does not take a REFUSAL's code 0 for a verdict", (t) =>
    neverAccepts(t, refusing(0)),
  ),

  asker('asker.wrong-is-final', 'CLI-2', 'Asks no other core after a wrong password', (t) =>
    isFinal(t, returnCode('NO')),
  ),
  asker('asker.no-user-is-final', 'CLI-2', 'Asks no other core about an unknown user', (t) =>
    isFinal(t, returnCode('NOUSER')),
  ),
  asker('asker.lockout-is-final', 'CLI-2', 'Asks no other core about a locked or disabled user', async (t) => {
    await isFinal(t, returnCode('INTRUDER'));
    await isFinal(t, returnCode('REVOKED'));
  }),

  asker('asker.failover-on-code-3', 'CLI-3', 'Asks the other core when one has no directory', (t) =>
    failsOver(t, () => UNAVAILABLE),
  ),
  asker('asker.failover-on-busy', 'CLI-3', 'Asks the other core when one is BUSY', (t) =>
    failsOver(t, refusing('BUSY')),
  ),
  asker('asker.failover-on-goaway', 'CLI-3', 'Asks the other core when one is going away', (t) =>
    failsOver(t, (asked, earlier) => {
      asked.link.send('GOAWAY');
      t.onFinish(() => asked.link.close());
      return refusing('GOING_AWAY')(asked, earlier);
    }),
  ),
  hostile('asker.failover-on-close', 'CLI-3', 'Asks the other core when a connection is lost', (t) =>
    failsOver(t, hangingUp),
  ),
  waiting('asker.failover-on-silence', 'CLI-3', 'Asks the other core when one does not answer', (t) =>
    failsOver(t, silent),
  ),

  hostile('asker.change-after-close', 'CLI-4', 'Does not repeat a change after a lost connection', (t) =>
    isNotRepeated(t, 'CHANGE_PASSWORD', hangingUp),
  ),
  hostile('asker.reset-after-close', 'CLI-4', 'Does not repeat a reset after a lost connection', (t) =>
    isNotRepeated(t, 'RESET_PASSWORD', hangingUp),
  ),
  asker('asker.change-after-internal', 'CLI-4', 'Does not repeat a change after INTERNAL', (t) =>
    isNotRepeated(t, 'CHANGE_PASSWORD', refusing('INTERNAL')),
  ),
  asker('asker.change-after-unknown-refusal', 'CLI-4', 'Takes an unknown REFUSAL for INTERNAL', (t) =>
    isNotRepeated(t, 'CHANGE_PASSWORD', refusing(60_000)),
  ),
  asker('asker.change-after-uncertain', 'CLI-4', 'Does not repeat a change whose reply is uncertain', (t) =>
    isNotRepeated(t, 'CHANGE_PASSWORD', () => ({ ...UNAVAILABLE, uncertain: true })),
  ),
  waiting('asker.change-after-silence', 'CLI-4', 'Does not repeat a change after its deadline', (t) =>
    isNotRepeated(t, 'CHANGE_PASSWORD', silent),
  ),

  hostile('asker.dials-again', 'CLI-5', 'Dials again, and waits a tenth of a second between attempts', async (t) => {
    const start = systemClock.monotonic();
    for (let attempt = 0; attempt < ATTEMPTS; attempt++) (await t.handshake()).close();
    const [took, least] = [systemClock.monotonic() - start, (ATTEMPTS - 1) * MIN_WAIT_MS * 0.9];
    check(
      took >= least,
      `${ATTEMPTS} attempts in no less than ${seconds(least)}`,
      `${ATTEMPTS} in ${Math.round(took)} ms`,
    );
  }),
];
