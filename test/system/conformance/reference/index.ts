// A small implementation of all three roles, written from the spec, which can be told to break one rule.
import type { TargetRole } from '../../../../src/conformance/run/case.js';
import type { PlatformPorts, ConformanceTarget } from '../../../../src/conformance/target/target-file.js';
import { ReferenceAcceptor } from './acceptor.js';
import { renew } from './certificates.js';
import { ReferenceDirectory } from './directory.js';
import type { IsRuleBroken } from './faults.js';
import { gateway } from './gateway.js';
import { ReferenceJournal, PROVISIONING } from './journal.js';
import type { RequestHandler } from './peer.js';
import { ReferencePlatform } from './platform.js';
import { isOnPath, withTableFaults, type TableFault } from './table-faults.js';

/** Gives the kit as a target that leads to the running implementation. */
export async function startReference(
  kit: ConformanceTarget,
  role: TargetRole,
  fault?: string | TableFault,
  leaseSeconds = 60,
): Promise<{ target: ConformanceTarget; close(): void; restorePasswords(): void }> {
  const broken: IsRuleBroken = (rule, path) =>
    typeof fault === 'object' ? isOnPath(fault, rule, path) : rule === fault;
  if (role === 'platform') {
    const platforms = new Map<unknown, ReferencePlatform>();
    const hooks: ConformanceTarget['hooks'] = {
      showUser: async ({ listen, name } = {}) => platforms.get(listen)!.showUser(String(name)),
    };
    const launch = (ports: PlatformPorts) => {
      const platform = new ReferencePlatform(kit, broken, ports);
      platforms.set(ports.listen, platform);
      let end: (how: string) => void;
      const ended = new Promise<string>((resolve) => (end = resolve));
      return { ended, stop: () => platform.stop().then(() => end('it was stopped')) };
    };
    return {
      target: { ...kit, ports: { ...kit.ports, platform: 0 }, hooks, launch },
      close() {},
      restorePasswords() {},
    };
  }

  const directory = new ReferenceDirectory(kit, broken);
  const journals = new Map<string | undefined, ReferenceJournal>();
  const asCore: RequestHandler = (name, fields, peer) => {
    if (name === 'RENEW_CERTIFICATE') return renew(kit, broken, fields);
    if (!PROVISIONING.includes(name)) return directory.answer(name, fields);
    const platform = broken('PRV-22') ? undefined : acceptor.peers.get(peer)?.name;
    if (!journals.has(platform)) journals.set(platform, new ReferenceJournal(directory, broken, leaseSeconds));
    return journals.get(platform)!.answer(name, fields, peer);
  };
  const asGateway = gateway(kit, broken, async (name, fields) => ({ reply: directory.answer(name, fields) }));
  const serve = role === 'core' ? asCore : asGateway;
  const acceptor: ReferenceAcceptor = new ReferenceAcceptor(
    kit,
    role === 'core' ? 'core' : 'platform',
    broken,
    typeof fault === 'object' ? withTableFaults(serve, directory, broken) : serve,
  );
  const [stop, start] = [true, false].map((down) => async () => (directory.down = down));
  const announce = (kind: 'disableUser' | 'enableUser') => async () =>
    journals.forEach((journal) => journal.announce(kind, kit.users.unmatched!.name));
  const hooks = {
    disableUser: announce('disableUser'),
    enableUser: announce('enableUser'),
    swapNames: async () => directory.swapNames(),
    restart: () => acceptor.goAway(),
    endGrace: async () => acceptor.endGrace(kit.holders.ending!.name),
    ...{ stopDirectory: stop, startDirectory: start, stopCore: stop, startCore: start },
  };
  const ports = { ...kit.ports, [role]: await acceptor.listen() };
  const passwords = directory.users.map(({ password }) => password);
  const restorePasswords = () =>
    directory.users.forEach((user, index) => Object.assign(user, { password: passwords[index], history: [] }));
  return { target: { ...kit, ports, hooks }, close: () => acceptor.close(), restorePasswords };
}
