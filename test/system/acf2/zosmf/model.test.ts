// The embedded ACF2 is the model: the same events must leave a real host in the same state.
import fc from 'fast-check';
import { expect, it } from 'vitest';
import type { HostView } from '../../../../src/acf2/model/host.js';
import { addGroup, addUser, attributes, event, type Draft } from '../../../harness/events.js';
import { makePlatform } from '../../../harness/applier.js';
import { zosmfHost } from '../../../harness/zosmf/host.js';

const NAMES = ['ANN', 'BOB', 'CY', 'BOSS'];
const ROLES = ['PAY', 'DEV', 'OPS'];

const userEvent = fc
  .record({
    kind: fc.constantFrom(
      ...(['addUser', 'renameUser', 'renameUser', 'deleteUser', 'disableUser', 'enableUser'] as const),
      ...(['deletePendingUser', 'modifyUser', 'addToGroup', 'removeFromGroup'] as const),
    ),
    object: fc.constantFrom('u0', 'u1', 'u2'),
    name: fc.constantFrom(...NAMES),
    group: fc.constantFrom(...ROLES),
    fullName: fc.constantFrom('One', 'Two'),
  })
  .map(({ kind, name, fullName, ...more }) => event(kind, name, { ...more, ...attributes({ fullName }) }));
const groupEvent = fc
  .tuple(
    fc.constantFrom('addGroup', 'renameGroup', 'deleteGroup'),
    fc.constantFrom(...ROLES),
    fc.constantFrom('g0', 'g1'),
  )
  .map(([kind, name, object]) => event(kind, name, { object }));
const start: Draft[] = [
  ...ROLES.slice(0, 2).map((name, index) => addGroup(name, { object: `g${index}` })),
  ...NAMES.slice(0, 2).map((name, index) => addUser(name, { object: `u${index}`, groups: ['PAY'] })),
];

function stateOf(view: HostView) {
  const holding = ['$FO00001', '$FO00002', '$FO00003'];
  const logonids = [...NAMES, ...holding].map((name) => {
    const fields = view.logonid(name)?.fields;
    return [name, fields && [fields.NAME, fields.SUSPEND, fields.SECURITY, fields.PREFIX]];
  });
  return { logonids, roles: [...ROLES, ...holding].map((role) => view.hasRole(role) && view.membersOf(role)) };
}

it('leaves the host and the mirror as it leaves the embedded ACF2, for any batch of events', async () => {
  const history = fc.array(fc.oneof(userEvent, userEvent, groupEvent), { minLength: 10, maxLength: 14 });
  await fc.assert(
    fc.asyncProperty(history, async (drafts) => {
      const [model, real] = [makePlatform(), await zosmfHost({ statements: 'ACF2.RENAME ALLOW' })];
      await Promise.all([model.acf('INSERT BOSS SECURITY'), real.acf2.acf('INSERT BOSS SECURITY')]);
      expect(await real.results(...start, ...drafts)).toEqual(await model.results(...start, ...drafts));
      expect(stateOf(real.acf2.database.view)).toEqual(stateOf(model.view));
      expect(real.host.view.links('', 99)).toEqual(model.view.links('', 99));
      for (const { name } of model.view.links('', 99)) {
        expect(real.host.view.logonid(name)?.gatewayBits).toEqual(model.view.logonid(name)?.gatewayBits);
      }
      expect(real.acf2.errors).toEqual([]);
    }),
    { numRuns: 5, endOnFailure: true },
  );
});
