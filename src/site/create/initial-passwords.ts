// The one place where a new site's passwords are written in the clear. The owner reads the file, then deletes it.
import { randomInt } from 'node:crypto';
import { existsSync } from 'node:fs';
import { writeFileDurably } from '../../support/files.js';
import type { Site } from '../../support/site.js';
import { readTextFile } from '../../support/text.js';

// No look-alikes, and nothing that a shell or a code page treats specially.
const ALPHABET = 'ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnpqrstuvwxyz23456789';
const LENGTH = 16;

export function freshPassword(): string {
  return Array.from({ length: LENGTH }, () => ALPHABET[randomInt(ALPHABET.length)]).join('');
}

export function initialPasswordsFile(site: Site): string {
  return site.path('initial-passwords.txt');
}

export function writeInitialPasswords(site: Site, passwords: ReadonlyMap<string, string>): void {
  const lines = [...passwords].map(([name, password]) => `${name} ${password}\n`);
  const heading = '# Name, then password. Nothing needs this file: delete it once you have read it.\n';
  writeFileDurably(initialPasswordsFile(site), heading + lines.join(''));
}

export function readInitialPasswords(site: Site): Map<string, string> {
  const file = initialPasswordsFile(site);
  const text = existsSync(file) ? readTextFile(file) : '';
  return new Map([...text.matchAll(/^(\w+) (.+)$/gm)].map(([, name = '', password = '']) => [name, password]));
}
