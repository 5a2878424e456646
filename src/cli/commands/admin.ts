import type { Command } from 'commander';
import { defineAdministrators } from '../admin/administrators.js';
import { defineAdoptions } from '../admin/adoptions.js';
import { defineAudit } from '../admin/audit.js';
import { defineCensus } from '../admin/census.js';
import { defineCertificates } from '../admin/certificates.js';
import { defineDatabase } from '../admin/database.js';
import { defineDeletions } from '../admin/deletions.js';
import { defineDirectory } from '../admin/directory.js';
import { defineEvents } from '../admin/events.js';
import { defineExceptions } from '../admin/exceptions.js';
import { definePlatforms } from '../admin/platforms.js';
import { defineSearches } from '../admin/searches.js';
import { defineSets } from '../admin/sets.js';
import { defineStatus } from '../admin/status.js';
import { defineTokens } from '../admin/tokens.js';
import { defineTrawl } from '../admin/trawl.js';
import { defineUser } from '../admin/user.js';

const GROUPS: readonly (readonly [name: string, summary: string, define: (command: Command) => void])[] = [
  ['status', "show each platform's state and backlog, and what needs attention", defineStatus],
  ['user', 'say whether one user can log on, and if not, why', defineUser],
  ['platforms', 'platforms, their addresses and their keys', definePlatforms],
  ['sets', 'Platform Sets', defineSets],
  ['searches', 'Search objects', defineSearches],
  ['trawl', 'start and follow Trawls, and decide on held deletions', defineTrawl],
  ['deletions', 'list pending deletions, and end their wait', defineDeletions],
  ['census', 'search the users and groups that the core knows', defineCensus],
  ['exceptions', 'naming exceptions and exclusions', defineExceptions],
  ['events', "the platforms' journals: parked events, Full Sync", defineEvents],
  ['adoptions', 'list the adoptions that platforms hold for an administrator', defineAdoptions],
  ['audit', 'search the audit trail', defineAudit],
  ['administrators', 'who may use the web interface and enrol platforms', defineAdministrators],
  ['tokens', 'one-time tokens for "fanout setcert"', defineTokens],
  ['certificates', "the site's certificates", defineCertificates],
  ['directory', 'check the directory, or change the embedded one', defineDirectory],
  ['database', 'where the store is, and the move to PostgreSQL', defineDatabase],
];

export function define(command: Command): void {
  command.option('--json', 'print the result as JSON');
  for (const [name, summary, defineGroup] of GROUPS) defineGroup(command.command(name).description(summary));
}
