import { resolve } from 'node:path';
import type { Command } from 'commander';
import { moveToPostgres } from '../../core/admin/operations/database.js';
import { counted } from '../../core/admin/operations/overview.js';
import { loadCoreSettings } from '../../core/settings/settings.js';
import type { Site } from '../../support/site.js';
import { adminAction } from './subcommand.js';

export function defineDatabase(group: Command): void {
  adminAction(group.command('show').description('say where the store is, and what another core needs'), ({ admin }) => {
    const database = admin.changes.model.store.description;
    const needs = anotherCoreNeeds(admin.site);
    return Promise.resolve({
      json: { database, anotherCoreNeeds: needs },
      lines: [`Store: ${database}`, ...listed(needs)],
    });
  });

  const move = group
    .command('move <url>')
    .description('copy the store to an empty PostgreSQL database, verify the copy, and switch core.json to it')
    .option('--password-file <file>', "a file with the database's password, which core.json will name");
  adminAction<{ passwordFile?: string }>(move, async ({ admin, audit, name: url, flags }) => {
    const passwordFile = flags.passwordFile && resolve(flags.passwordFile);
    const moved = await moveToPostgres(admin, { url, passwordFile }, audit);
    const rows = Object.values(moved.rows).reduce((sum, count) => sum + count, 0);
    const lines = [
      `Copied ${counted(rows, 'row')} to ${moved.database}, and read them back. core.json now names it.`,
      `${admin.site.database('core')} is no longer used. It holds the platforms' keys, so delete it when you are content.`,
      ...listed(anotherCoreNeeds(admin.site)),
    ];
    return { json: moved, lines };
  });
}

function anotherCoreNeeds(site: Site): string[] {
  const { database, directory } = loadCoreSettings(site);
  const named = [
    database.type === 'postgres' && database.passwordFile,
    ...(directory.type === 'ldap' ? [directory.bindPasswordFile, directory.caFile] : []),
  ];
  return [
    database.type === 'sqlite' && 'PostgreSQL: stop the core, and run "fanout admin database move URL".',
    directory.type === 'embedded' && "An LDAP directory in core.json. The embedded one is this machine's alone.",
    `A site folder with copies of ${['site.json', 'core.json', 'certs/replication.key', ...named].filter(Boolean).join(', ')}.`,
    'Its own certificate: "fanout admin certificates request" there and "issue" here, both with --role core.',
    'A copy of certs/ca.key, only if it is to issue certificates while this one is down.',
    "AUTHENTICATION and PROVISIONING statements for it in each platform's members.",
  ].filter((need) => need !== false);
}

function listed(needs: readonly string[]): string[] {
  return ['', 'A core on another machine needs:', ...needs.map((need) => `  - ${need}`)];
}
