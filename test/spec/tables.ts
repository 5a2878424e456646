// The rows that the spec's reference tables must have, made from the codec's declarations.
import { MESSAGES, type Declaration } from '../../src/protocol/messages.js';
import type { FieldSchema, FieldSchemas } from '../../src/protocol/schema.js';

export const wireName = (type: string) => type.replace('goAway', 'goaway').replace(/[A-Z]/g, '_$&').toUpperCase();

function typeName({ type }: FieldSchema) {
  if (type.kind === 'number') return `u${type.bytes * 8}`;
  if (type.kind === 'choice') return `choice: ${type.names.map((name, index) => `${index + 1} ${name}`).join(', ')}`;
  return type.kind;
}

export function fieldRows(fields: FieldSchemas, tags = '', names = ''): string[][] {
  return Object.entries(fields).flatMap(([name, field]) => [
    [`${tags}${field.tag}`, `\`${names}${name}\``, typeName(field), field.count],
    ...(field.type.kind === 'group' ? fieldRows(field.type.fields, `${tags}${field.tag}.`, `${names}${name}.`) : []),
  ]);
}

export const declarations = Object.entries(MESSAGES as Record<string, Declaration>).map(([type, declared]) => {
  const number = declared.number.toString(16).toUpperCase().padStart(4, '0');
  const reply = declared.reply ? `, answered by ${wireName(declared.reply)}` : '';
  return { type, heading: `${wireName(type)}, X'${number}'${reply}`, rows: fieldRows(declared.fields) };
});
