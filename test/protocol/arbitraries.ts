import fc from 'fast-check';
import { CCSIDS, codePage, type CodePage } from '../../src/protocol/ebcdic.js';
import { MESSAGES, type Message } from '../../src/protocol/messages.js';
import type { FieldSchemas, WireType } from '../../src/protocol/schema.js';

export const anyPage = fc.constantFrom(...CCSIDS.map((ccsid) => codePage(ccsid)));
export const anyKey = fc.uint8Array({ minLength: 8, maxLength: 8 });
export const anyEnvelope = fc.record({
  requestId: fc.nat(0xffff_ffff),
  sequence: fc.nat(0xffff_ffff),
  iv: fc.uint8Array({ minLength: 8, maxLength: 8 }),
});

function valueOf(type: WireType, page: CodePage): fc.Arbitrary<unknown> {
  const ebcdic = (maxLength: number) => fc.uint8Array({ maxLength, size: 'max' }).map((bytes) => page.decode(bytes));
  switch (type.kind) {
    case 'number':
      return fc.integer({ min: 0, max: 2 ** (8 * type.bytes) - 1 });
    case 'flag':
      return fc.boolean();
    case 'choice':
      return fc.constantFrom(...type.names);
    case 'name':
      return ebcdic(64).map((name) => name.replace(/ +$/, ''));
    case 'password':
      return ebcdic(100);
    case 'text':
      return fc.string({ unit: 'binary' });
    case 'key':
      return anyKey.map((key) => Buffer.from(key).toString('hex').toUpperCase());
    case 'group':
      return valuesOf(type.fields, page);
  }
}

function valuesOf(fields: FieldSchemas, page: CodePage) {
  const entries = Object.entries(fields);
  const model = entries.map(([name, { type, count }]) => {
    const value = valueOf(type, page);
    return [name, count === 'list' ? fc.array(value, { maxLength: 3 }) : value];
  });
  const requiredKeys = entries.filter(([, { count }]) => count !== 'optional').map(([name]) => name);
  return fc.record(Object.fromEntries(model), { requiredKeys, noNullPrototype: true });
}

export const messageOfType = (type: string, page: CodePage) =>
  valuesOf(MESSAGES[type].fields, page).map((values) => ({ type, ...values }) as Message);

export const anyMessage = (page: CodePage) =>
  fc.oneof(...Object.keys(MESSAGES).map((type) => messageOfType(type, page)));

export function split(bytes: Buffer, cuts: number[]) {
  const edges = [0, ...cuts.map((cut) => cut % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return edges.slice(1).map((end, index) => bytes.subarray(edges[index], end));
}
