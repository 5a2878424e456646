// Stable ids, by the attribute that holds them. A site's `idAttribute` may be another server's, or one of its own.
import { ALL_ID_RULES } from './table.js';

const RULES_BY_ATTRIBUTE = new Map(ALL_ID_RULES.map((rules) => [rules.attribute.toLowerCase(), rules]));

/** In lower case. */
export const ID_ATTRIBUTES = [...RULES_BY_ATTRIBUTE.keys()];

/** The value as a UUID, spelt as that server's own tools show it, or undefined if it is not one. */
export function idFromValue(attribute: string, value: string | Buffer): string | undefined {
  const bytes = Buffer.from(value);
  const rules = RULES_BY_ATTRIBUTE.get(attribute.toLowerCase());
  const text = bytes.length === 16 ? (rules?.toUuidOrder?.(bytes) ?? bytes).toString('hex') : bytes.toString();
  const hex = text.toLowerCase().replace(/[-{} ]/g, '');
  return /^[0-9a-f]{32}$/.test(hex) ? hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') : undefined;
}

/** The value to search for. An unknown attribute is taken to hold bytes if its name ends in GUID, and else text. */
export function idToValue(attribute: string, id: string): string | Buffer {
  const rules = RULES_BY_ATTRIBUTE.get(attribute.toLowerCase());
  if (rules) return rules.toValue(id);
  return /guid$/i.test(attribute) ? Buffer.from(id.replaceAll('-', ''), 'hex') : id;
}
