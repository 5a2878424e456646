import { readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { freePorts } from '../../src/support/ports.js';
import { fanout } from './cli.js';
import { scratch } from './scratch.js';

export async function init(ldif?: string) {
  const folder = scratch();
  const site = join(folder, 'site');
  const port = await freePorts();
  const users = join(folder, 'users.ldif');
  writeFileSync(users, ldif ?? '');
  const args = ['--site', site];
  const result = await fanout([...args, 'init', '--port', `${port}`, ...(ldif ? ['--users', users] : [])]);
  return { site, port, args, result };
}

export const filesIn = (folder: string) =>
  readdirSync(folder, { recursive: true, encoding: 'utf8' }).map((name) => join(folder, name));
