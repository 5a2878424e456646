// What the member in force says of a user or a peer, for `fanout asctest` and `fanout logon`.
import type { LogonHost } from '../../acf2/model/host.js';
import { upperCase } from '../../acf2/model/names.js';
import { quote } from '../../config/syntax/words.js';
import { formatKey } from '../../protocol/keys.js';
import { FanoutError } from '../../support/errors.js';
import { isKeptLocal } from '../ownership/standing.js';
import type { LoadedMember } from '../setup/member.js';
import type { ExclusionTest, PeerConnectionDetails } from './control.js';

export function testExclusion({ settings, ownership }: LoadedMember, host: LogonHost, user: string): ExclusionTest {
  const logonid = upperCase(user);
  const verdict = settings.asUsers.test(user);
  const privileged = verdict !== 'AS_EXCLUDED' && isKeptLocal(ownership, logonid, host.entryState(logonid));
  return { verdict, privileged };
}

export function connectionDetails(
  { member, settings }: LoadedMember,
  port: number,
  name: string,
): PeerConnectionDetails {
  const peer = settings.peers.find((listed) => listed.name === name.toUpperCase());
  if (!peer) {
    const lacking = settings.key ? `PEER ${quote(name)} ADDRESS 127.0.0.1` : 'KEY';
    throw new FanoutError(`${member}, which is in force, does not serve ${name}, the holder of certs/client.pem.`, {
      mend: `Add the statement ${lacking}, then load it with "fanout modify CONFIG ${member.slice(-2)}".`,
    });
  }
  const { listen, codePage, authDeadlineMs: deadlineMs } = settings;
  return { host: listen.host, port, key: formatKey(peer.key), codePage: codePage.name, deadlineMs };
}
