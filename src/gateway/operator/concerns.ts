// What the gateway's health is made of.
import type { Acf2Host } from '../../acf2/model/host.js';
import type { HealthConcern } from '../../support/health.js';
import type { AuthenticationCores } from '../cores/authentication-cores.js';
import { exitsInForce } from './status.js';

export interface ConcernSources {
  readonly host: Acf2Host;
  readonly cores: AuthenticationCores;
  readonly receiver: { readonly problem: string | undefined };
}

export function gatewayConcerns({ host, cores, receiver }: ConcernSources): HealthConcern[] {
  const exits = (): string[] =>
    Object.entries(exitsInForce(host.exits())).flatMap(([point, isOn]) => (isOn ? [] : `${point} is not in force`));
  return [
    {
      name: 'logons',
      problems: () => [cores.isOff && 'AUTH LOCAL is in force', !cores.isAnyUp && 'No core is up', ...exits()],
    },
    { name: 'events', problems: () => [receiver.problem && `Receiver: ${receiver.problem}`] },
    { name: 'host', problems: () => (host.problems?.() ?? []).map((problem) => `Host: ${problem}`) },
  ];
}
