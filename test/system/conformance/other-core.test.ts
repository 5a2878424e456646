// The suite is fair: a core with other legal choices than ours, loaded from a kit's files, passes it.
import { expect, it, onTestFinished } from 'vitest';
import { casesFor } from '../../../src/conformance/cases/index.js';
import { PLATFORM_SET_DN } from '../../../src/conformance/kit/population.js';
import type { Case } from '../../../src/conformance/run/case.js';
import { readNamedFile } from '../../../src/conformance/target/target-file.js';
import { OtherCore } from './other-core/index.js';
import { exceptions, judge, newKit, withTimes } from './support.js';

const { kit } = await newKit();

/** The LDIF of a sample hook, which is so shown to do what it says. */
const ldifOf = (hook: string) => /<<'END'\n([^]*)END/.exec(readNamedFile(kit, `hooks/${hook}.sample`))![1];

// Suite and core share one thread, so the cases that watch a clock run apart from those that keep it busy.
const watchesClock = ({ id, schedule }: Case) => schedule === 'waits' && id !== 'limit.unread-output';

it.for([
  { kind: 'do not wait', waits: false, leaseSeconds: 60 },
  { kind: 'wait for a limit', waits: true, leaseSeconds: 6 },
])('the other core passes the cases that $kind', { timeout: 600_000 }, async ({ waits, leaseSeconds }) => {
  const timed = withTimes(kit, { patienceMs: 20_000 });
  const core = new OtherCore(timed, { ldif: readNamedFile(kit, 'users.ldif'), base: PLATFORM_SET_DN, leaseSeconds });
  onTestFinished(() => core.acceptor.close());
  const changing = ['disableUser', 'enableUser', 'swapNames'].map((hook) => [
    hook,
    async () => core.change(ldifOf(hook)),
  ]);
  const hooks = {
    ...Object.fromEntries(changing),
    restart: () => core.acceptor.goAway(),
    endGrace: async () => core.acceptor.endGrace(kit.holders.ending!.name),
    stopDirectory: async () => (core.isDirectoryDown = true),
    startDirectory: async () => (core.isDirectoryDown = false),
  };
  const target = { ...timed, hooks, ports: { ...kit.ports, core: await core.acceptor.listen() } };
  const cases = casesFor('core').filter((one) => !one.slow && watchesClock(one) === waits);
  const results = await judge('core', target, cases);
  // It keeps no lists of held adoptions, as PRV-24 lets it.
  const applying = results.filter(
    ({ verdict, requirements }) => verdict !== 'not-applicable' || !requirements.includes('PRV-25'),
  );
  expect(exceptions(applying)).toEqual([]);
  expect(results).toHaveLength(cases.length);
});
