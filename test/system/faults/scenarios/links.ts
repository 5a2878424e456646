import { setTimeout as sleep } from 'node:timers/promises';
import { LINK_FAULTS, type LinkFault } from '../rig/proxy.js';
import { PARTS } from '../rig/rig.js';
import type { Part } from '../rig/server.js';
import { until, type Scenario } from '../trial.js';
import { startWorkload } from '../workload/workload.js';

const ALL = PARTS.flatMap((part) => LINK_FAULTS.map((fault): [Part, LinkFault] => [part, fault]));
const FEW: [Part, LinkFault][] = [
  ['core', 'cut'],
  ['core', 'stalled'],
  ['core', 'dialer gone'],
  ['gateway', 'replies lost'],
];

export const links: Scenario = {
  name: 'links',
  summary: 'cut, stalled and half-open links, from peer to gateway and from gateway to core',
  async run(trial) {
    const workload = await startWorkload(trial, { proxied: true });
    const chance = trial.chance('network');
    for (const [part, fault] of trial.short ? FEW : [...ALL, ...ALL]) {
      const proxy = workload.rig.proxies![part];
      await until('a password change to begin', () => workload.users.some(({ isChanging }) => isChanging));
      await sleep(chance.below(100));
      proxy.inject(fault);
      // From well within the time-outs to well beyond them.
      const lastsMs = 500 + chance.below(trial.short ? 2000 : 6000);
      await sleep(lastsMs);
      proxy.heal();
      const began = performance.now();
      await workload.recovers();
      const ms = Math.round(performance.now() - began);
      trial.count('link faults');
      trial.noteHighest('longest recovery, ms', ms);
      trial.say(`Link to the ${part}: ${fault} for ${lastsMs} ms, and all in step ${ms} ms later`);
    }
    await workload.finish();
  },
};
