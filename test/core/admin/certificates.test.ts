import { X509Certificate } from 'node:crypto';
import { readFileSync, rmSync } from 'node:fs';
import { describe, expect, it } from 'vitest';
import { Admin } from '../../../src/core/admin/admin.js';
import { DAY_MS } from '../../../src/support/time.js';
import { createRequest } from '../../../src/transport/authority.js';
import { pki } from '../../harness/pki.js';
import { adminSite } from '../../harness/admin.js';
import { VirtualClock } from '../../harness/virtual-clock.js';

const { request } = await createRequest('anybody');

describe('certificates', () => {
  it('stay revoked when their platform is removed and added again', async () => {
    const { admin, model } = await adminSite();
    const { serial } = await admin.certificates.issue(request, { role: 'platform', name: 'SYSA' });
    await admin.platforms.remove('SYSA');
    await admin.platforms.add({ name: 'sysa', set: 'DEFAULT' });
    expect((await model.platforms.get('SYSA')).revoked).toEqual([serial]);
    expect(await admin.certificates.list()).toMatchObject([{ serial, state: 'revoked' }]);
  });

  it("are not listed as revoked where the core cannot enforce it, and nobody gets a platform's own peer name", async () => {
    const { certificates } = (await adminSite()).admin;
    const { serial } = await certificates.issue(request, { role: 'client', name: 'APP' });
    const mend = expect.stringContaining(`PEER APP REVOKED ${serial}`);
    await expect(certificates.revoke(serial)).rejects.toMatchObject({ mend });
    expect(await certificates.list()).toMatchObject([{ state: 'valid' }]);
    await expect(certificates.issue(request, { role: 'client', name: 'SYSA/LOCAL' })).rejects.toThrow('cannot be');
    await expect(certificates.issue(request, { role: 'platform', name: 'SYSZ' })).rejects.toThrow('no platform');
  });

  it("renews the core's with the host names that it had and more, or leaves it as it was", async () => {
    const { admin, site } = await adminSite();
    await admin.certificates.renewCore(['Core.Example.com', '2001:DB8:0::1']);
    const { hosts } = await admin.certificates.renewCore(['2001:db8::1', 'localhost']);
    expect(hosts).toEqual(['127.0.0.1', 'localhost', 'core.example.com', '2001:db8::1']);
    const read = () => readFileSync(site.credentials('core').cert, 'utf8');
    const pem = read();
    expect(new X509Certificate(pem).checkIP('2001:db8::1')).toBeTruthy();
    await expect(admin.certificates.renewCore(['https://core'])).rejects.toThrow('not a host name');
    rmSync(site.caKey);
    await expect(admin.certificates.renewCore([])).rejects.toThrow('CRT001E');
    expect(read()).toBe(pem);
  });

  it('that are about to expire are an alert, until the holder has another', async () => {
    const { admin } = await adminSite();
    const { cert } = await pki.issue({ role: 'platform', name: 'SYSA', notAfter: new Date(Date.now() + 86_400_000) });
    await admin.changes.make((model, record) => admin.certificates.register(model, cert, record));
    const alerts = async () => (await admin.overview()).alerts.filter(({ topic }) => topic === 'certificates');
    expect(await alerts()).toMatchObject([{ text: expect.stringContaining('platform SYSA expires on') }]);
    await admin.certificates.issue(request, { role: 'platform', name: 'SYSA' });
    expect(await alerts()).toEqual([]);
  });

  it('have the life that core.json gives, and the end of the CA is an alert too', async () => {
    const made = await adminSite({ settings: { certificates: { days: 2 } } });
    const clock = new VirtualClock();
    const admin = new Admin({ ...made, clock }, { name: 'owner', from: 'a test' });
    const { expiresAt } = await admin.certificates.issue(request, { role: 'platform', name: 'SYSA' });
    expect(Math.round((expiresAt - clock.now()) / 3_600_000)).toBe(48);
    const alertsOn = async (day: number) => {
      clock.setDate(Date.now() + day * DAY_MS);
      return (await admin.overview()).alerts.filter(({ topic }) => topic === 'certificates').map(({ text }) => text);
    };
    expect(await alertsOn(1)).toEqual([]);
    expect(await alertsOn(1.6)).toEqual([expect.stringContaining('platform SYSA expires on')]);
    expect(await alertsOn(7290)).toEqual([expect.stringContaining("The site's CA expires on")]);
    await alertsOn(7310);
    await expect(admin.certificates.issue(request, { role: 'client', name: 'APP' })).rejects.toThrow('FOW181E');
  });
});
