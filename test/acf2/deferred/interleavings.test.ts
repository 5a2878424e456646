// Logons, hashes that end at any moment, kills, and another process's writes, in drawn orders. The model is one value:
// the only password that may open the logonid in an outage.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { EmbeddedAcf2 } from '../../../src/acf2/embedded/embedded-acf2.js';
import { mayOpenInOutage } from '../../../src/gateway/ownership/stored-password.js';
import { DeferredRig, POLICY } from './rig.js';

const PASSWORDS = ['First1', 'Second2', 'a third, a phrase'];
const FENCE = { scope: 'journal', lease: 1 };

interface Model {
  owner: string;
  latest: string | undefined;
}

const STEPS: Record<string, (rig: DeferredRig, model: Model, password: string) => Promise<unknown>> = {
  async logon(rig, model, password) {
    await rig.logon(password, { owner: model.owner });
    model.latest = password;
  },
  async logonWithStamp(rig, model, password) {
    await rig.logon(password, { owner: model.owner, stamp: `stamp ${PASSWORDS.indexOf(password)}` });
    model.latest = password;
  },
  lateLogonOfFormerOwner: (rig, _, password) => rig.logon(password, { owner: 'gone' }),
  hashEnds: (rig) => rig.letOneGo(),
  statistics: (rig) => rig.host.statistics.flush(),
  async kill(rig, model) {
    if (
      rig.host.store.logonid('BOB')!.secrets[model.latest?.includes(' ') ? 'phrase' : 'password']?.current?.displaced
    ) {
      model.latest = undefined;
    }
    rig.kill();
  },
  async rejected(rig, model, password) {
    await rig.host.erasePassword('BOB', password);
    if (model.latest === password) model.latest = undefined;
  },
  async changed(rig, model, password) {
    await rig.unheld(() => rig.host.setPasswordAside('BOB'));
    await rig.host.storePassword('BOB', password, { owner: model.owner });
    model.latest = password;
  },
  changeRefused: (rig) => rig.unheld(async () => (await rig.host.setPasswordAside('BOB'))()),
  async erasedElsewhere(rig, model) {
    await rig.other.erasePassword('BOB');
    model.latest = undefined;
  },
  async replicated({ other }, model, text) {
    const commands = [{ kind: 'storePassword', logonid: 'BOB', password: await other.preparePassword(text) }] as const;
    await other.apply(FENCE, [() => ({ commands, state: [] })]);
    model.latest = text;
  },
  async setByAdministrator(rig, model) {
    await rig.acf('CHANGE BOB PASSWORD(Second2)');
    model.latest = 'Second2';
  },
  async changesHands(rig, model) {
    await rig.other.release('BOB');
    await rig.link((model.owner += '+'));
    model.latest = undefined;
  },
  async insertedAgain(rig, model) {
    await rig.acf('DELETE BOB');
    await rig.add('BOB', model.owner);
    model.latest = undefined;
  },
};

/** It counts no guess. */
async function opening(host: EmbeddedAcf2, now: number) {
  const { link, passwordOrigin } = host.entryState('BOB');
  if (!passwordOrigin || !mayOpenInOutage(POLICY, link, passwordOrigin, now)) return [];
  const stored = await Promise.all(PASSWORDS.map((password) => host.isStoredPassword('BOB', password)));
  return PASSWORDS.filter((_, index) => stored[index]);
}

const often = [
  'logon',
  'logon',
  'logonWithStamp',
  'logonWithStamp',
  'logonWithStamp',
  'hashEnds',
  'hashEnds',
  'hashEnds',
  'kill',
];
const step = fc.tuple(fc.constantFrom(...often, ...Object.keys(STEPS)), fc.constantFrom(...PASSWORDS));

it('only the latest password ever opens the logonid, and it does unless a kill came before its hash', async () => {
  const rig = new DeferredRig();
  await rig.add('BOB');
  const property = fc.asyncProperty(fc.array(step, { minLength: 2, maxLength: 14, size: 'max' }), async (steps) => {
    const model: Model = { owner: 'bob', latest: undefined };
    const expected = () => (model.latest === undefined ? [] : [model.latest]);
    await STEPS.insertedAgain(rig, model, '');
    for (const [name, password] of steps) {
      await STEPS[name](rig, model, password);
      // The other process sees what a kill at this moment would leave.
      expect(expected()).toEqual(expect.arrayContaining(await opening(rig.other, rig.clock.now())));
    }
    expect(await opening(rig.host, rig.clock.now())).toEqual(expected());
    await rig.catchUp();
    expect(await opening(rig.other, rig.clock.now())).toEqual(expected());
  });
  const [seed, numRuns] = [process.env.FANOUT_SEED ?? 13, process.env.FANOUT_RUNS ?? 60].map(Number);
  await fc.assert(property, { seed, numRuns }).finally(() => rig.close());
});
