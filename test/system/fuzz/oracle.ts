// Judges what a parser does with one input.
import { getHeapStatistics } from 'node:v8';
import type { Input } from './inputs.js';
import { PASSWORD, type Target } from './target.js';

/** Processor time below which an input is not looked at again. It is never a finding by itself. */
const NOTICEABLE_MS = 60;
/** For 8 times the input, linear work grows 8 times, and quadratic work 64 times. */
const MOST_GROWTH = 32;
const MOST_BYTES = 64 << 20;

export interface Judgement {
  readonly refused: boolean;
  readonly finding?: string;
}

async function attempt(target: Target, bytes: Buffer, variant: number) {
  const [began, before] = [process.cpuUsage(), getHeapStatistics().external_memory];
  let outcome: { complaints: readonly string[]; stray?: Error };
  try {
    outcome = { complaints: (await target.parse(bytes, variant)) ?? [] };
  } catch (error) {
    const isOwn = target.errors.some((type) => error instanceof type);
    outcome = { complaints: [`${error.message} ${error.mend ?? ''}`], stray: isOwn ? undefined : error };
  }
  const { user, system } = process.cpuUsage(began);
  return { ...outcome, ms: (user + system) / 1000, allocated: getHeapStatistics().external_memory - before };
}

function showsPassword({ passwordAfter }: Target, bytes: Buffer, complaints: readonly string[]) {
  if (!passwordAfter || !complaints.some((text) => text.toUpperCase().includes(PASSWORD.toUpperCase()))) return false;
  const before = bytes.toString('latin1').split(PASSWORD).slice(0, -1);
  return before.every((text) => passwordAfter.test(text.slice(-200)));
}

/** The least of several tries, so that neither a collection nor a cold start counts. */
async function growsTooFast(target: Target, { bytes, shorter, variant }: Input) {
  let [long, short] = [Infinity, Infinity];
  for (let tries = 0; tries < 4; tries++) {
    const [small, large] = [await attempt(target, shorter!, variant), await attempt(target, bytes, variant)];
    // A form that is refused at once says nothing about the growth of one that is read to its end.
    if (small.complaints.length > 0 && large.complaints.length === 0) return false;
    [short, long] = [Math.min(short, small.ms), Math.min(long, large.ms)];
    if (long < NOTICEABLE_MS) return false;
    if (tries > 0 && long < (short * MOST_GROWTH) / 2) return false;
  }
  return long > Math.max(short, 1) * MOST_GROWTH;
}

export async function judge(target: Target, input: Input): Promise<Judgement> {
  const { complaints, stray, ms, allocated } = await attempt(target, input.bytes, input.variant);
  const found = (finding: string) => ({ refused: true, finding });
  if (stray) return found(`throws ${stray.name} ${/^ +(at .*(?:src|test)\/.*)/m.exec(stray.stack ?? '')?.[1] ?? ''}`);
  if (showsPassword(target, input.bytes, complaints)) return found('shows the password');
  if (allocated > MOST_BYTES) return found('allocates over 64 MB');
  if (input.shorter && ms > NOTICEABLE_MS && (await growsTooFast(target, input)))
    return found('grows faster than its input');
  if (input.kind === 'sample' && complaints.length > 0) return found(`refuses a sample: ${complaints[0]}`);
  return { refused: complaints.length > 0 };
}
