import { hostname } from 'node:os';
import type { AdminActor } from '../../core/admin/audit/changes.js';
import { systemUser } from '../../support/account.js';

/** Who is at the command line, as the system and the environment tell it. */
export function localActor(): AdminActor {
  const { SUDO_USER: sudoer, SSH_CLIENT: ssh } = process.env;
  return {
    name: sudoer ? `${sudoer} as ${systemUser()}` : systemUser(),
    from: `the command line on ${hostname()}${ssh ? `, by ssh from ${ssh.split(' ')[0]}` : ''}`,
  };
}
