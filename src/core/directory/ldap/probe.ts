import type { SecureContext } from 'node:tls';
import { PresenceFilter, SearchRequest } from 'ldapts';
import { messageOf } from '../../../support/errors.js';
import type { Clock } from '../../../support/time.js';
import { LdapConnection } from './connection.js';
import type { LdapSettings } from './settings.js';

const NO_ATTRIBUTES = ['1.1'];

/**
 * Asks one server whether it is alive, on a connection of its own. It never binds, so it cannot lock the core's account,
 * and any answer will do, a refusal too. It reads the base and not the root, which a proxy would answer by itself.
 */
export function ldapProbe(
  url: string,
  { baseDn: baseDN, connectSeconds }: LdapSettings,
  secureContext: SecureContext,
  clock: Clock,
): { readonly probe: (signal: AbortSignal) => Promise<void>; readonly close: () => void } {
  // It is for the caller's signal to end a wait.
  const seconds = 2 * connectSeconds + 1;
  let connection: LdapConnection | undefined;
  const close = (): void => void connection?.close();
  const probe = async (signal: AbortSignal): Promise<void> => {
    signal.addEventListener('abort', close);
    try {
      if (!connection?.isOpen) {
        connection = new LdapConnection(url, seconds, clock);
        await connection.open(secureContext, seconds);
      }
      const filter = new PresenceFilter({ attribute: 'objectClass' });
      await connection.send(
        new SearchRequest({ messageId: 0, baseDN, scope: 'base', filter, attributes: NO_ATTRIBUTES }),
      );
    } catch (cause) {
      throw new Error(messageOf(cause).replace(`${url}: `, ''), { cause });
    }
  };
  return { probe, close };
}
