import type { Overview, PlatformOverview } from '../../core/admin/operations/overview.js';
import { formatTime } from '../../support/time.js';
import type { PlatformRefusal } from '../../core/admin/operations/refusals.js';

export function stateText({ state, refusal }: PlatformOverview): string {
  return refusal && state === 'not connected' ? `${state}, refused` : state;
}

export function refusalLines({ platforms, strangers }: Overview): string[] {
  const describe = (who: string, { address, at, core, reason, fix }: PlatformRefusal): string[] => [
    `${who} was refused: ${reason} ${fix}`,
    `  The core ${core} turned away ${address} at ${formatTime(at)} UTC.`,
  ];
  return [
    ...platforms.flatMap(({ name, refusal }) => (refusal ? describe(name, refusal) : [])),
    ...strangers.flatMap((stranger) => {
      const candidates = platforms
        .filter(({ possibleRefusal }) => possibleRefusal === stranger)
        .map(({ name }) => name);
      const perhaps = candidates.length > 0 ? `, which may be ${candidates.join(' or ')},` : '';
      return describe(stranger.name ?? `A connection from ${stranger.address}${perhaps}`, stranger);
    }),
  ];
}
