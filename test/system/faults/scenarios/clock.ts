import { setTimeout as sleep } from 'node:timers/promises';
import { PARTS } from '../rig/rig.js';
import type { Scenario } from '../trial.js';
import { personWithPassword } from '../../../harness/ldif.js';
import { startWorkload } from '../workload/workload.js';

const HOUR_MS = 3_600_000;
/** All within the life of the site's certificates, and on both sides of the day that AGEING's password expires. */
const SHIFTS_IN_HOURS = [1, -1, 400 * 24, -400 * 24, 0];
const FEW_SHIFTS = [400 * 24, -400 * 24];
const EXPIRES_IN_HOURS = 30 * 24;
const [AGEING, PASSWORD] = ['AGEING', 'Ageing-1'];

export const clock: Scenario = {
  name: 'clock',
  summary: 'the clock of the gateway or the core jumps forward and back',
  async run(trial) {
    const expiry = new Date(Date.now() + EXPIRES_IN_HOURS * HOUR_MS).toISOString().replace(/[-:T]|\.\d+/g, '');
    const ldif = personWithPassword(AGEING, PASSWORD, { passwordExpirationTime: expiry });
    const workload = await startWorkload(trial, { ldif });
    const { rig, client } = workload;
    const marks = PARTS.map((part) => rig[part].output.length);
    for (const part of PARTS) {
      for (const hours of trial.short ? FEW_SHIFTS : SHIFTS_IN_HOURS) {
        await rig[part].shiftClock(hours * HOUR_MS);
        await sleep(trial.short ? 300 : 2000);
        await workload.recovers();
        // Only the directory's clock says when a password expires.
        const hasExpired = part === 'core' && hours > EXPIRES_IN_HOURS;
        const { ok, code, newPasswordNeeded } = await client.logon(AGEING, PASSWORD);
        if (hasExpired ? !newPasswordNeeded : !ok) {
          trial.fail(`With the ${part}'s clock ${hours} hours off, a password with 30 days left got code ${code}`);
        }
        trial.count('jumps');
        trial.say(`The ${part}'s clock is ${hours} hours off`);
      }
    }
    PARTS.forEach((part, index) => {
      const upset = /^(FOG015W|FOG016E|FOR002W|FOC031I|FOT001W).*/m.exec(rig[part].output.slice(marks[index]));
      if (upset) trial.fail(`A jump cost a connection or a lease. The ${part} said: ${upset[0]}`);
    });
    await workload.finish();
  },
};
