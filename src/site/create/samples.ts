// The users of a site that was made without an LDIF file.
import { readFileSync } from 'node:fs';
import type { EmbeddedAcf2 } from '../../acf2/embedded/embedded-acf2.js';
import { runAcf } from '../../acf2/embedded/processor.js';
import { FanoutError } from '../../support/errors.js';

/** On the standard exclude list, so ACF2 alone checks its password. */
const LOCAL_SAMPLE = 'IBMUSER';

/** The samples hold no password, so that no two sites share one. */
export function sampleLdif(passwordFor: (name: string) => string): string {
  const ldif = readFileSync(new URL('../../../samples/users.ldif', import.meta.url), 'utf8');
  return ldif.replace(/^uid: (\w+)$/gm, (line, name: string) => {
    return `${line}\nuserPassword:: ${Buffer.from(passwordFor(name.toUpperCase())).toString('base64')}`;
  });
}

export function localSampleDeck(passwordFor: (name: string) => string): string {
  const password = passwordFor(LOCAL_SAMPLE);
  const secret = `${password.length > 8 ? 'PWPHRASE' : 'PASSWORD'}('${password.replaceAll("'", "''")}')`;
  return `SET LID\nINSERT ${LOCAL_SAMPLE} NAME('LOCAL SAMPLE') TSO ${secret}`;
}

export async function addLocalSample(acf2: EmbeddedAcf2, passwordFor: (name: string) => string): Promise<void> {
  const { failed } = await runAcf(acf2, localSampleDeck(passwordFor));
  if (failed) throw new FanoutError(`ACF2 does not take the password given for the sample logonid ${LOCAL_SAMPLE}.`);
}
