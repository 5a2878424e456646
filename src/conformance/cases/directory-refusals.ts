// spec/6-authentication.md, Other refusals, and An old password that still works.
import { ACCEPTOR, casesWith, check, PLATFORM } from '../run/case.js';
import { checkCode, served } from '../run/expect.js';
import { checkEntry, checkRefused } from '../steps/entries.js';
import { OUTAGE, provisioned } from '../steps/provisioned.js';
import { aCheck, relay } from '../steps/relay.js';
import { borrowForGuessing, logonOf, newPassword, type LogonFields } from '../steps/users.js';
import type { CaseContext } from '../run/case-context.js';
import type { WireValues } from '../wire/fields.js';
import type { ObservedFrame } from '../wire/observation.js';

const guessing = casesWith(ACCEPTOR, { allow: ['wrongPasswords'] });
const relaying = casesWith(PLATFORM);
const provisioning = casesWith(PLATFORM, { allow: ['provisioning'] });

const REASON = 'Sample hours';

async function logsOn(t: CaseContext, logon: LogonFields, verdict: WireValues): Promise<ObservedFrame> {
  return (await relay(t, 'LOGON', logon, () => verdict)).answer;
}

async function inOutage(t: CaseContext, logon: LogonFields): Promise<ObservedFrame> {
  return (await relay(t, 'LOGON', logon, OUTAGE)).answer;
}

/** A verdict with each of the codes 1, 0, 5 and 6. */
async function verdicts(t: CaseContext): Promise<ObservedFrame[]> {
  const link = await t.open();
  const right = await borrowForGuessing(t, link, 'guessed');
  const logons = [{ ...right, password: 'w9Wrong' }, right, logonOf(t.user('disabled')), logonOf(t.user('locked'))];
  const found: ObservedFrame[] = [];
  for (const logon of logons) found.push(await served(link, 'CHECK_PASSWORD', { ...logon }));
  return found;
}

export const DIRECTORY_REFUSAL_CASES = [
  guessing(
    'refusal.reason-only-with-refusal',
    'AUT-28',
    'Gives no reason for a right or a wrong password',
    async (t) => {
      for (const reply of await verdicts(t)) {
        const { code = 0, reason } = reply.fields;
        check(reason === undefined || (code > 1 && reason !== ''), 'no reason, or one with code 5, 6 or 22', reply);
      }
    },
  ),
  guessing('recent.only-with-code-0', 'AUT-29', 'Names a recent change only for a right password', async (t) => {
    for (const reply of await verdicts(t)) {
      const { code, object, recentChange } = reply.fields;
      const mayHave = code === 0 && object !== undefined && recentChange !== '';
      check(recentChange === undefined || mayHave, 'no recentChange, or one with code 0 and an object', reply);
    }
  }),

  relaying('refusal.reason-passed-on', 'GWY-19', "Gives a client the directory's reason", async (t) => {
    const { answer } = await relay(t, 'CHECK_PASSWORD', aCheck(), () => ({
      code: 22,
      object: 'sample',
      reason: REASON,
    }));
    check(answer.fields.code === 22 && answer.fields.reason === REASON, 'code 22, and the reason', answer);
  }),
  provisioning('refusal.changes-nothing', 'GWY-19', 'Refuses a logon on code 22, and keeps the password', async (t) => {
    const { logon, object } = await provisioned(t);
    checkCode(await logsOn(t, logon, { code: 0, object }), 'OK');
    const { code } = (await inOutage(t, logon)).fields;
    const refused = await logsOn(t, logon, { code: 22, object, reason: REASON });
    checkEntry(refused, 'INVALIDREQ', 'directory');
    check(
      refused.fields.messages?.some(({ text }) => text?.includes(REASON)) === true,
      'the reason in a message',
      refused,
    );
    const after = await inOutage(t, logon);
    check(after.fields.code === code, `code ${code} in an outage, as before the refusal`, after);
  }),

  provisioning('recent.after-a-change', 'GWY-20', 'Does not store the password that a change replaced', async (t) => {
    const { logon: old, object } = await provisioned(t);
    const verdict = { code: 0, object, recentChange: 'second' };
    checkCode((await relay(t, 'CHANGE_PASSWORD', { ...old, newPassword: newPassword() }, () => verdict)).answer, 'OK');
    checkCode(await logsOn(t, old, verdict), 'OK');
    checkRefused(await inOutage(t, old));
  }),
  provisioning('recent.after-the-new', 'GWY-20', 'Does not put the old password back', async (t) => {
    const { logon: old, object } = await provisioned(t);
    const verdict = { code: 0, object, recentChange: 'second' };
    checkCode(await logsOn(t, old, { code: 0, object }), 'OK');
    checkCode(await logsOn(t, { ...old, password: newPassword() }, verdict), 'OK');
    checkCode(await logsOn(t, old, verdict), 'OK');
    checkRefused(await inOutage(t, old));
  }),
];
