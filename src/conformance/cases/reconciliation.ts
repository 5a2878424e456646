// spec/7-provisioning.md, Reconciliation.
import { Breach, casesWith, CORE, PLATFORM, prepare } from '../run/case.js';
import { ask, checkCode, gives, isRefusal, pings } from '../run/expect.js';
import { FakeProvisioningCore } from '../steps/fake-provisioning-core.js';
import { borrowPlatform, FakeReceiver } from '../steps/fake-receiver.js';
import type { WireValues } from '../wire/fields.js';
import type { SuiteLink } from '../wire/link.js';
import { SUMMARY_FIELDS } from '../wire/messages.js';

const core = casesWith(CORE, { allow: ['provisioning'] });
const platform = casesWith(PLATFORM, { allow: ['provisioning'], schedule: 'alone' });

/** The fields of a PUT_RECONCILIATION, each with this count. */
export function summaryOfAll(count: number): WireValues {
  return Object.fromEntries(Object.keys(SUMMARY_FIELDS).map((name) => [name, count]));
}

/** The largest counts, and then none, so that the core is not left showing differences. */
async function takesOrRefuses(link: SuiteLink): Promise<void> {
  for (const count of [2 ** 32 - 1, 0]) {
    const reply = await ask(link, 'PUT_RECONCILIATION', summaryOfAll(count));
    if (!isRefusal(reply, 'UNSUPPORTED_REQUEST')) checkCode(reply, 'OK');
  }
  await pings(link);
}

export const RECONCILIATION_CASES = [
  core('reconciliation.no-lease', 'PRV-26', 'Takes or refuses a summary from a platform with no lease', async (t) =>
    takesOrRefuses(await t.open({ holder: await borrowPlatform(t) })),
  ),
  core('reconciliation.beside-lease', 'PRV-26', 'Leaves the lease alone when a summary comes', async (t) => {
    const receiver = await FakeReceiver.attached(t);
    await takesOrRefuses(await t.open({ holder: receiver.holder }));
    await gives(receiver.link, 'RENEW', { lease: receiver.lease }, 'OK');
  }),
  platform(
    'reconciliation.only-afterwards',
    'RCV-15',
    'Sends no summary before it has read the population',
    async (t) => {
      const played = await FakeProvisioningCore.attached(t);
      // The results of the second event show that whatever the first has set off is over.
      for (const what of ['an event', 'another'])
        await prepare(`give ${what}`, () => played.deliver([played.addUser()]));
      const { earlySummary } = t.requirePlatform();
      if (earlySummary) throw new Breach('a GET_POPULATION before any PUT_RECONCILIATION', earlySummary);
    },
  ),
];
