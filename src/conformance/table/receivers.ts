// What the table checks of a Receiver: that what it acknowledges has happened.
import { check, NotApplicable, prepare } from '../run/case.js';
import type { CaseContext } from '../run/case-context.js';
import { checkCode } from '../run/expect.js';
import { FakeProvisioningCore, type FakeEvent } from '../steps/fake-provisioning-core.js';
import { acceptsAs, checkShown, type ShownState } from '../steps/provisioned.js';
import { exchange, freshName, readyCores } from '../steps/relay.js';
import { newPassword } from '../steps/users.js';
import { admitted } from './askers.js';
import { staysOutInOutage } from './logons.js';
import type { RulePath } from './paths.js';

interface EventEffect {
  /** Whether the user is added as disabled beforehand. With no `event`, that addUser is the event. */
  readonly disabled?: boolean;
  readonly event?: (core: FakeProvisioningCore, user: FakeEvent) => FakeEvent;
  /** What may then be under the event's name. */
  readonly leaves: readonly ShownState[];
}

const renamed = (core: FakeProvisioningCore, user: FakeEvent): FakeEvent => core.rename(user, freshName());
const addedAgain =
  (disabled: boolean): EventEffect['event'] =>
  (core, { object, name }) =>
    core.addUser({ object, name, disabled });

const EFFECTS: Readonly<Record<string, EventEffect>> = {
  addUser: { leaves: ['enabled'] },
  'addUser disabled': { disabled: true, leaves: ['disabled'] },
  'addUser again disabled': { event: addedAgain(true), leaves: ['disabled'] },
  'addUser again enabled': { disabled: true, event: addedAgain(false), leaves: ['enabled'] },
  disableUser: { event: (core, user) => core.later(user, 'disableUser'), leaves: ['disabled'] },
  enableUser: { disabled: true, event: (core, user) => core.later(user, 'enableUser'), leaves: ['enabled'] },
  'modifyUser disabled': {
    disabled: true,
    event: (core, user) => core.later(user, 'modifyUser', { dn: user.dn, attributes: { name: 'cn', value: 'Other' } }),
    leaves: ['disabled'],
  },
  renameUser: { event: renamed, leaves: ['enabled'] },
  'renameUser disabled': { disabled: true, event: renamed, leaves: ['disabled'] },
  deleteUser: { event: (core, user) => core.later(user, 'deleteUser'), leaves: ['absent', 'disabled'] },
};

export const EVENTS_WITH_EFFECTS = Object.keys(EFFECTS);

async function acknowledges(core: FakeProvisioningCore, event: FakeEvent): Promise<void> {
  const { result, reason = '' } = (await prepare('give an event', () => core.deliver([event]))).get(event.id) ?? {};
  if (result === 'error' || result === 'excluded') throw new NotApplicable(`The Receiver reports ${result}. ${reason}`);
}

export async function showsEffect(t: CaseContext, { state = '' }: RulePath): Promise<void> {
  t.given(t.target.hooks.showUser, 'hooks.showUser');
  const { disabled, event, leaves = [] } = EFFECTS[state] ?? {};
  const core = await FakeProvisioningCore.attached(t);
  const user = core.addUser({ disabled });
  await acknowledges(core, user);
  const last = event?.(core, user) ?? user;
  if (event) await acknowledges(core, last);
  await checkShown(t, last.name, leaves);
  if (last.name !== user.name) await checkShown(t, user.name, ['absent', 'disabled']);
}

/** The same without the hook, at a platform that serves LOGON. */
export async function showsEffectAtLogon(t: CaseContext, { state = '' }: RulePath): Promise<void> {
  t.requirePlatform('authenticates', 'listens');
  const core = await FakeProvisioningCore.attached(t);
  const user = core.addUser();
  const logon = { user: user.name, password: newPassword() };
  await acknowledges(core, user);
  const event = EFFECTS[state]?.event?.(core, user);
  if (event) {
    await admitted(t, logon, acceptsAs(user.object));
    await acknowledges(core, event);
    await staysOutInOutage(t, logon);
    if (event.name === user.name) return;
  }
  await readyCores(t);
  checkCode(
    (await exchange(t, 'LOGON', { ...logon, user: event?.name ?? user.name }, acceptsAs(user.object))).answer,
    'OK',
  );
}

/** The state is the kind of event. */
export async function cutsNoName(t: CaseContext, { state = '' }: RulePath): Promise<void> {
  const core = await FakeProvisioningCore.attached(t);
  const legal = `${freshName()}Q`;
  for (const name of [t.target.platform.illegalName, legal + t.target.platform.illegalName]) {
    const first = state.endsWith('Group') ? core.addGroup() : core.addUser();
    const event = state.startsWith('add') ? { ...first, name } : core.rename(first, name);
    if (event.id !== first.id) await acknowledges(core, first);
    const result = (await core.deliver([event])).get(event.id)?.result ?? 'none';
    check(result === 'error' || result === 'excluded', 'error or excluded', result);
  }
  if (t.target.hooks.showUser) await checkShown(t, legal, ['absent']);
}
