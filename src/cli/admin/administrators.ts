import { InvalidArgumentError, type Command } from 'commander';
import { lastFullError } from '../../core/admin/authentication/administrators.js';
import { ADMINISTRATOR_ROLES, findRole } from '../../core/admin/authentication/roles.js';
import type { AdministratorRole } from '../../core/store/admin-rows.js';
import { nameKey } from '../../core/store/keys.js';
import { readNewPassword } from '../terminal/input.js';
import { warn } from '../terminal/output.js';
import { table, time } from '../terminal/table.js';
import { adminAction, addListCommand, doneReport } from './subcommand.js';

const ROLE_CHOICES = ADMINISTRATOR_ROLES.join(', ');
const FORCE = ['--force', 'even if it is the last full administrator'] as const;

export function defineAdministrators(group: Command): void {
  adminAction(addListCommand(group, 'list the administrators'), async ({ admin }) => {
    const administrators = await admin.administrators.list();
    const lines = table(administrators, 'There are no administrators, so nobody can log in to the web interface.', {
      NAME: ({ name }) => name,
      ROLE: ({ role }) => role,
      'PASSWORD SET (UTC)': ({ passwordSetAt }) => time(passwordSetAt),
      'LAST LOGIN (UTC)': ({ lastLoginAt }) => time(lastLoginAt),
      FROM: ({ lastLoginFrom }) => lastLoginFrom,
    });
    return { json: administrators, lines };
  });

  const add = group
    .command('add <name>')
    .description('add one; the password comes from a prompt or standard input')
    .option('--role <role>', `one of ${ROLE_CHOICES}`, roleArgument, 'full');
  adminAction<{ role: AdministratorRole }>(add, async ({ admin, name, flags }) => {
    await admin.administrators.add(name, await readNewPassword(), flags.role);
    return doneReport(`Added the administrator ${name}.`);
  });

  const change = group
    .command('role <name>')
    .argument('<role>', `one of ${ROLE_CHOICES}`, roleArgument)
    .description('give one another role, which its open sessions get at once')
    .option(...FORCE);
  adminAction<{ force?: boolean }>(change, async ({ admin, name, flags }) => {
    const role = change.processedArgs[1] as AdministratorRole;
    await admin.administrators.setRole(name, role, flags);
    return doneReport(`${name} now has the role ${role}.`);
  });

  const password = group.command('password <name>').description('set a password, and end the sessions of the old one');
  adminAction(password, async ({ admin, name }) => {
    await admin.administrators.setPassword(name, await readNewPassword());
    return doneReport(`Set the password of ${name}.`);
  });

  const remove = group
    .command('remove <name>')
    .description('remove one, with its sessions and unused tokens')
    .option(...FORCE);
  adminAction<{ force?: boolean }>(remove, async ({ admin, name, flags }) => {
    const [first, second] = await admin.administrators.list();
    const isOnlyOne = first?.role === 'full' && !second && nameKey(first.name) === nameKey(name);
    if (isOnlyOne && process.stdin.isTTY && !flags.force) throw lastFullError(first.name);
    await admin.administrators.remove(name, flags);
    if (isOnlyOne) warn('Nobody can log in to the web interface until "administrators add" makes an administrator.');
    return doneReport(`Removed the administrator ${name}.`);
  });
}

function roleArgument(text: string): AdministratorRole {
  const role = findRole(text);
  if (role) return role;
  throw new InvalidArgumentError(`Use one of ${ROLE_CHOICES}.`);
}
