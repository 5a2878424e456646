// Which site a command works on.
import type { Command } from 'commander';
import { Site } from '../../support/site.js';

/** The value of --site, if it was given. */
export function siteFlag(command: Command): string | undefined {
  return command.optsWithGlobals<{ site?: string }>().site;
}

export function siteFolder(command: Command): string {
  return siteFlag(command) ?? (process.env.FANOUT_SITE || 'site');
}

export function openSite(command: Command): Site {
  return Site.open(siteFolder(command));
}
