import type { Command } from 'commander';
import { readNewPassword } from '../terminal/input.js';
import { table, time } from '../terminal/table.js';
import { adminAction, addListCommand, doneReport } from './subcommand.js';

export function defineAdministrators(group: Command): void {
  adminAction(addListCommand(group, 'list the administrators'), async ({ admin }) => {
    const administrators = await admin.administrators.list();
    const lines = table(administrators, 'There are no administrators, so nobody can log in to the web interface.', {
      NAME: ({ name }) => name,
      'PASSWORD SET (UTC)': ({ passwordSetAt }) => time(passwordSetAt),
      'LAST LOGIN (UTC)': ({ lastLoginAt }) => time(lastLoginAt),
      FROM: ({ lastLoginFrom }) => lastLoginFrom,
    });
    return { json: administrators, lines };
  });

  const add = group.command('add <name>').description('add one; the password comes from a prompt or standard input');
  adminAction(add, async ({ admin, name }) => {
    await admin.administrators.add(name, await readNewPassword());
    return doneReport(`Added the administrator ${name}.`);
  });

  const password = group.command('password <name>').description('set a password, and end the sessions of the old one');
  adminAction(password, async ({ admin, name }) => {
    await admin.administrators.setPassword(name, await readNewPassword());
    return doneReport(`Set the password of ${name}.`);
  });

  const remove = group.command('remove <name>').description('remove one, with its sessions and unused tokens');
  adminAction(remove, async ({ admin, name }) => {
    await admin.administrators.remove(name);
    return doneReport(`Removed the administrator ${name}.`);
  });
}
