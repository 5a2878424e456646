// Users that a platform's Receiver has made.
import { check, CouldNotRun, prepare } from '../run/case.js';
import type { CaseContext } from '../run/case-context.js';
import { either } from '../run/expect.js';
import { FakeProvisioningCore } from './fake-provisioning-core.js';
import type { ReplyScript } from './relay.js';
import { newPassword, type LogonFields } from './users.js';

export const OUTAGE: ReplyScript = () => ({ code: 3 });

const SHOWN_STATES = ['enabled', 'disabled', 'absent'] as const;
export type ShownState = (typeof SHOWN_STATES)[number];

/** A core that finds any password right, for the user with this id. */
export const acceptsAs =
  (object: string): ReplyScript =>
  ({ request }) => ({ code: 0, object, ...(request.fields.wantFullName && { fullName: 'Sample user' }) });

/** A new logonid, which is linked to its object since the Receiver made it. It has no stored password. */
export async function provisioned(t: CaseContext): Promise<{ logon: LogonFields; object: string }> {
  t.requirePlatform('authenticates', 'listens');
  const core = await FakeProvisioningCore.attached(t);
  const event = core.addUser();
  await prepare('provision a user', () => core.applies(event));
  return { logon: { user: event.name, password: newPassword() }, object: event.object };
}

/** Has the hook look into the platform's own store. */
export async function checkShown(t: CaseContext, name: string, allowed: readonly ShownState[]): Promise<void> {
  const lines = String(await t.askHook('showUser', { name })).split('\n');
  const shown = SHOWN_STATES.find((state) => lines.some((line) => line.trim() === state));
  if (!shown) throw new CouldNotRun(`The hook showUser printed no line that is ${either(SHOWN_STATES)}.`);
  check(allowed.includes(shown), `${name} ${either(allowed)} in the platform's store`, `${name} ${shown}`);
}
