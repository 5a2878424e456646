// For cases about what a gateway stores.
import { prepare } from '../run/case.js';
import type { CaseContext } from '../run/case-context.js';
import { FakeProvisioningCore } from './fake-provisioning-core.js';
import type { ReplyScript } from './relay.js';
import { newPassword, type LogonFields } from './users.js';

export const OUTAGE: ReplyScript = () => ({ code: 3 });

/** A new logonid, which is linked to its object since the Receiver made it. It has no stored password. */
export async function provisioned(t: CaseContext): Promise<{ logon: LogonFields; object: string }> {
  t.requirePlatform('authenticates', 'listens');
  const core = await FakeProvisioningCore.attached(t);
  const event = core.addUser();
  await prepare('provision a user', () => core.applies(event));
  return { logon: { user: event.name, password: newPassword() }, object: event.object };
}
