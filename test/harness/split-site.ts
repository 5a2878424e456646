// A real core and a real gateway with its Receiver, each in a folder of its own, so that they share only the wire.
import { writeFileSync } from 'node:fs';
import { onTestFinished } from 'vitest';
import { startGateway } from '../../src/gateway/gateway.js';
import { formatKey } from '../../src/protocol/keys.js';
import type { Message } from '../../src/protocol/messages.js';
import { captureLog } from './log.js';
import { makeGatewaySite } from './gateway.js';
import { pki } from './pki.js';

/** `ports` are those of the cores. The first is also the Receiver's. */
export async function gatewayFor(ports: number[], { statements = '', provisioning = '', deck = '' } = {}) {
  const made = await makeGatewaySite({ deck: `DELETE BOB\nDELETE ANN\n${deck}` });
  const { site, host } = made;
  made.writeMember('00', statements, { core: ports.map((port) => `AUTHENTICATION 127.0.0.1 PORT ${port}`).join('\n') });
  writeFileSync(site.asamconf, `PROVISIONING 127.0.0.1 PORT ${ports[0]}\nKEY ${formatKey(pki.key)}\n${provisioning}`);
  async function start() {
    const gateway = await startGateway({ site, host, log: captureLog().log, audit: captureLog().log });
    onTestFinished(() => gateway.close());
    const logon = async (user: string, password: string) =>
      (await gateway.logon(JSON.stringify({ user, password }))) as Message<'entry'>;
    return { gateway, logon };
  }
  return { ...made, start };
}
