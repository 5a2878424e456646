import { randomBytes } from 'node:crypto';
import { describe, expect, it } from 'vitest';
import { DEFAULT_CODE_PAGE } from '../../src/protocol/ebcdic.js';
import { generateKey } from '../../src/protocol/keys.js';
import { saveCredentials } from '../../src/transport/credentials.js';
import { dial } from '../../src/transport/dial.js';
import { startFanout } from '../harness/cli.js';
import { makeCoreSite } from '../harness/core.js';
import { runCore, startCoreSite } from '../harness/core.js';
import { person } from '../harness/ldif.js';
import { pki } from '../harness/pki.js';
import { attach, check, connect } from '../harness/platform-session.js';
import { eventually } from '../harness/wait.js';

describe('a running core', () => {
  it.each([
    ['an address is taken off', { addresses: ['127.0.0.2'] }, 'BAD_CLIENT'],
    ['its certificate is revoked', { revoked: [pki.platform.identity.serial.toLowerCase()] }, 'BAD_CLIENT'],
    [
      'its key is past its grace',
      { key: generateKey(randomBytes), previousKey: { key: pki.key, until: 1 } },
      'KEY_EXPIRED',
    ],
  ])("closes a platform's connection when, in another process, %s", async (_, changes, code) => {
    const { model, connect } = await startCoreSite();
    const session = await connect();
    await model.platforms.update('SYSA', changes);
    expect((await session.ended).failure?.code).toBe(code);
    await expect(connect()).rejects.toThrow();
  });

  it('takes both keys during the grace period, holds a platform to its code page, and counts its connections', async () => {
    const { model, core, connect } = await startCoreSite({ ldif: person('ann') });
    const old = await connect();
    const { key } = await model.platforms.changeKey('SYSA', { graceSeconds: 3600 });
    await core.catchUp();
    for (const session of [old, await connect(), await connect('SYSA', key)])
      expect(await check(session, 'ann')).toBe(0);
    await eventually(async () => expect((await model.status()).platforms[0].connections).toBe(3));
    await model.platforms.update('SYSA', { codePage: 'cp273' });
    await core.catchUp();
    await expect(connect()).rejects.toMatchObject({ failure: { code: 'UNSUPPORTED_CODE_PAGE' } });
  });

  it("takes up a renewed certificate, and does not start with a platform's", async () => {
    const { site, core } = await startCoreSite();
    const renewed = await pki.issue({ role: 'core', name: 'CORE1' });
    saveCredentials(site.credentials('core'), renewed);
    await eventually(async () => {
      const session = await dial({
        host: '127.0.0.1',
        port: core.port,
        credentials: pki.platform,
        peerRole: 'core',
        key: pki.key,
        codePage: DEFAULT_CODE_PAGE,
      });
      session.destroy();
      expect(session.peer.serial).toBe(renewed.identity.serial);
    });
    saveCredentials(site.credentials('core'), pki.platform);
    await expect(runCore(site)).rejects.toThrow('FOC007E');
  });

  it('answers what is in flight at SIGTERM, and exits with 0', async () => {
    const { site } = await makeCoreSite({ settings: { deletePendingSeconds: 3600 } });
    const command = startFanout(['core', '--site', site.root]);
    await command.waitFor('OBJ010I');
    const session = await connect(Number(/AUDG001I .*?127\.0\.0\.1:(\d+)/.exec(command.output())![1]));
    const waiting = (await attach(session)).get(1, 65_000);
    await session.request({ type: 'ping' });
    const { status, stdout, stderr } = await command.stop();
    expect((await waiting).events).toEqual([]);
    expect({ status, stderr, last: stdout.trim().split('\n').at(-1) }).toEqual({
      status: 0,
      stderr: '',
      last: 'AUDG002I The core has stopped',
    });
  });
});
