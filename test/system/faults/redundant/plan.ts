// Which faults are injected, and in what order.
import type { Chance } from '../trial.js';

export const CORES = ['core 1', 'core 2'] as const;
export const REPLICAS = ['slapd 1', 'slapd 2'] as const;
export const GATEWAYS = ['gateway 1', 'gateway 2'] as const;
export const SITE_PARTS = [...CORES, 'PostgreSQL', ...REPLICAS, ...GATEWAYS] as const;
export type SitePart = (typeof SITE_PARTS)[number];

/** The last two cut the part off from all others. */
export const FAULT_KINDS = ['kill', 'hang', 'reset', 'black hole'] as const;

export interface Fault {
  readonly part: SitePart;
  readonly kind: (typeof FAULT_KINDS)[number];
}

/** One fault, or two at once. */
export type Round = readonly Fault[];

const SINGLES: Round[] = SITE_PARTS.flatMap((part) => FAULT_KINDS.map((kind) => [{ part, kind }]));
const PAIRS = SITE_PARTS.flatMap((part, index) => SITE_PARTS.slice(index + 1).map((other) => [part, other]));
const KIND_PAIRS = FAULT_KINDS.flatMap((kind) => FAULT_KINDS.map((other) => [kind, other]));

/** A cycle has every kind of fault on every part, and every pair of parts. */
export const FAULTS_PER_CYCLE = SINGLES.length + 2 * PAIRS.length;

export const SHORT_PLAN: readonly Round[] = [
  [{ part: 'core 1', kind: 'hang' }],
  [{ part: 'PostgreSQL', kind: 'kill' }],
  [{ part: 'slapd 1', kind: 'kill' }],
  [{ part: 'gateway 1', kind: 'reset' }],
  [
    { part: 'slapd 1', kind: 'reset' },
    { part: 'slapd 2', kind: 'black hole' },
  ],
];

export const describeRound = (round: Round) => round.map(({ part, kind }) => `${kind} of ${part}`).join(' and ');

/** At least that many faults. In 16 cycles each pair of parts meets each pair of kinds. */
export function planRounds(faults: number, chance: Chance) {
  const rounds: Round[] = [];
  const offsets = PAIRS.map(() => chance.below(KIND_PAIRS.length));
  for (let cycle = 0, left = faults; left > 0; cycle++) {
    const pairs = PAIRS.map((parts, index) => {
      // 5 has no factor in common with 16, and moves both kinds on.
      const kinds = KIND_PAIRS[(offsets[index] + 5 * cycle) % KIND_PAIRS.length];
      return parts.map((part, place) => ({ part, kind: kinds[place] }));
    });
    for (const waiting = [...SINGLES, ...pairs]; waiting.length > 0 && left > 0; left -= rounds.at(-1)!.length) {
      rounds.push(...waiting.splice(chance.below(waiting.length), 1));
    }
  }
  return rounds;
}
