import { expect, it, onTestFinished, vi } from 'vitest';
import { findRole } from '../../../src/core/admin/authentication/roles.js';
import { PasswordHasher } from '../../../src/support/passwords.js';
import { adminSite, PASSWORD } from '../../harness/admin.js';

async function siteWith(roles: Record<string, string>) {
  const hash = vi.spyOn(PasswordHasher.prototype, 'hash').mockResolvedValue('unused');
  onTestFinished(() => hash.mockRestore());
  const made = await adminSite();
  const { administrators } = made.admin;
  for (const [name, role] of Object.entries(roles)) await administrators.add(name, PASSWORD, findRole(role));
  const listed = async () => (await administrators.list()).map(({ name, role }) => `${name} ${role}`);
  return { ...made, administrators, listed };
}

it('keeps the last full administrator, unless forced, even when two are given up at once', async () => {
  const { administrators, listed, changes } = await siteWith({ ann: 'full', bob: 'FULL', desk: 'Help desk' });
  const both = await Promise.allSettled([administrators.setRole('ann', 'read-only'), administrators.remove('bob')]);
  expect(both).toMatchObject([{ status: 'fulfilled' }, { reason: { id: 'FOW042E' } }]);
  await expect(administrators.setRole('BOB', 'salt')).rejects.toThrow('bob is the last full administrator');
  await administrators.setRole('bob', 'full');
  expect(await listed()).toEqual(['ann read-only', 'bob full', 'desk help-desk']);
  expect(await changes('FOW220I ann')).toMatchObject([{ text: expect.stringMatching(/ann from full to read-only$/) }]);
  await administrators.remove('bob', { force: true });
  await administrators.remove('desk');
  expect(await listed()).toEqual(['ann read-only']);
});

it('cancels the tokens of an administrator who may no longer make them', async () => {
  const { admin, administrators } = await siteWith({ owner: 'full', other: 'full' });
  await admin.tokens.create('SYSA');
  await administrators.setRole('owner', 'full');
  expect(await admin.tokens.list()).toHaveLength(1);
  await administrators.setRole('owner', 'help-desk');
  expect(await admin.tokens.list()).toEqual([]);
});
