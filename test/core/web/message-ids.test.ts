import { Hono } from 'hono';
import { expect, it } from 'vitest';
import type { WebEnv } from '../../../src/core/web/request/context.js';
import { refuseOtherSites } from '../../../src/core/web/request/guards.js';
import { createRequest } from '../../../src/transport/authority.js';
import { adminSite } from '../../harness/admin.js';

it("carries a guard's message id beside its text", async () => {
  const errors: Error[] = [];
  const app = new Hono<WebEnv>().use(refuseOtherSites).onError((error, c) => (errors.push(error), c.text('')));
  await app.request('/login', { method: 'POST', headers: { 'Sec-Fetch-Site': 'cross-site' } });
  const text = 'The form came from another site, and was refused.';
  expect(errors).toMatchObject([{ status: 403, id: 'FOW004W', text, message: `FOW004W ${text}` }]);
});

it('carries the message id of a refused change beside its text', async () => {
  const { certificates } = (await adminSite()).admin;
  const { serial } = await certificates.issue((await createRequest('app')).request, { role: 'client', name: 'app' });
  await expect(certificates.revoke(serial)).rejects.toMatchObject({
    reason: 'invalid',
    id: 'FOW010E',
    text: expect.stringMatching(/^Certificate /),
    message: expect.stringMatching(/^FOW010E Certificate /),
  });
});
