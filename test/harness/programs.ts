// Finds outside programs. It needs nothing from the test runner, so that a benchmark can use it too.
import { existsSync, readdirSync } from 'node:fs';
import { delimiter, join } from 'node:path';

const POSTGRESQL = '/usr/lib/postgresql';

export function findProgram(name: string) {
  const versioned = existsSync(POSTGRESQL) ? readdirSync(POSTGRESQL).map((v) => join(POSTGRESQL, v, 'bin')) : [];
  return [...(process.env.PATH ?? '').split(delimiter), '/usr/sbin', ...versioned]
    .map((folder) => join(folder, name))
    .find((path) => existsSync(path));
}
