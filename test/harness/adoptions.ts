// Held adoptions, as a platform would report them.
import type { HeldAdoption } from '../../src/protocol/messages.js';
import type { ProtocolSession } from '../../src/transport/session.js';

export function heldAdoption(name: string, more: Partial<HeldAdoption> = {}): HeldAdoption {
  const record = name.toUpperCase();
  const people = { fullName: `User ${name}`, recordFullName: `HOLDER OF ${record}` };
  return { kind: 'user', object: `id-${name}`, name, record, reason: 'It has READALL', ...people, ...more };
}

export const heldAdoptions = (count: number) => Array.from({ length: count }, (_, index) => heldAdoption(`u${index}`));

export async function reportAll(session: ProtocolSession, list: HeldAdoption[]) {
  for (let first = 0; first < list.length; first += 200) {
    const held = list.slice(first, first + 200);
    const { code } = await session.request({ type: 'putAdoptions', first, total: list.length, held }, 60_000);
    if (code !== 0) throw new Error(`The page from ${first} got code ${code}`);
  }
}
