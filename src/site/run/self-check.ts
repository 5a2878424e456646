// What "fanout up" tries on the site that it has just started, as a real peer.
import { randomBytes } from 'node:crypto';
import { existsSync } from 'node:fs';
import type { Client } from '../../client/api.js';
import { loadCoreSettings } from '../../core/settings/settings.js';
import { askGateway } from '../../gateway/operator/control.js';
import { openSiteClient } from '../../gateway/operator/site-client.js';
import { askRadius } from '../../gateway/radius/ask.js';
import { FanoutError } from '../../support/errors.js';
import type { CodedMessage } from '../../support/message-ids.js';
import type { Site } from '../../support/site.js';
import { freshPassword, readInitialPasswords } from '../create/initial-passwords.js';

export const SAMPLE_USER = 'ALICE';

/** `onPassed` hears of each step that worked. Gives whether the sample user logged on. Throws if the site does not work. */
export async function checkSite(site: Site, onPassed: (message: CodedMessage) => void): Promise<boolean> {
  if (!existsSync(site.credentials('client').cert)) {
    throw new FanoutError({ id: 'FOG202E', text: 'The site cannot check itself without certs/client.pem.' });
  }
  const client = await openSiteClient(site);
  try {
    await checkUnknownUser(client);
    onPassed({ id: 'FOG200I', text: 'A password check went through the gateway to the core, and back' });
    // In an LDAP directory the sample's password could count as a wrong guess against a real person of that name.
    if (loadCoreSettings(site).directory.type !== 'embedded') return false;
    const password = readInitialPasswords(site).get(SAMPLE_USER);
    const decidedBy = password === undefined ? undefined : await logOnSample(client, password);
    if (password === undefined || decidedBy === undefined) return false;
    onPassed({ id: 'FOG201I', text: `Sample logon: ${SAMPLE_USER} was let in with the ${decidedBy} password` });
    if (decidedBy === 'directory') await logOnByRadius(site, password, onPassed);
    return true;
  } finally {
    await client.close();
  }
}

/** Only a core with a Census can say that a name is unknown, and asking counts against nobody's password. */
async function checkUnknownUser(client: Client): Promise<void> {
  const { name, reason } = await client.checkPassword(`NOBODY${randomBytes(8).toString('hex')}`, freshPassword());
  if (name !== 'AS_NOUSER') {
    throw new FanoutError(
      { id: 'FOG202E', text: `A check through gateway and core gave ${name}${reason ? `: ${reason}` : ''}.` },
      { mend: 'The messages above, and the files in logs/, give the cause.' },
    );
  }
}

/** Gives who judged the password, or undefined if the logon was not tried. */
async function logOnSample(client: Client, password: string): Promise<string | undefined> {
  // If the directory no longer takes the first password, somebody has changed it, and that is no fault.
  if (!(await client.checkPassword(SAMPLE_USER, password)).ok) return undefined;
  const { ok, decidedBy, messages } = await client.logon(SAMPLE_USER, password);
  if (!ok) {
    const why = messages.map(({ id, text }) => `${id} ${text}`).join('; ');
    throw new FanoutError(
      { id: 'FOG202E', text: `The sample user ${SAMPLE_USER} has the right password, and cannot log on: ${why}` },
      { mend: 'If that is as you want it, delete initial-passwords.txt, and the sample logon is left out.' },
    );
  }
  return decidedBy;
}

/** Only where the site's own statements serve RADIUS to this machine. */
async function logOnByRadius(site: Site, password: string, onPassed: (message: CodedMessage) => void): Promise<void> {
  const terms = await askGateway(site, 'radiusTerms');
  if (!terms) return;
  const { kind } = await askRadius(terms, SAMPLE_USER, password);
  if (kind !== 'accept') {
    throw new FanoutError(
      {
        id: 'FOG202E',
        text: `The RADIUS logon of ${SAMPLE_USER} got ${kind === 'reject' ? 'a reject' : 'no answer'}.`,
      },
      { mend: 'The reason is in logs/gateway-audit.log, under FOG300I.' },
    );
  }
  onPassed({ id: 'FOG307I', text: `RADIUS logon: ${SAMPLE_USER} got an Access-Accept from UDP port ${terms.port}` });
}
