// Stable ids. OpenLDAP and 389 keep text; Active Directory and eDirectory keep 16 bytes.

/** Active Directory stores the first three fields with their low byte first. */
const MICROSOFT_ORDER = [3, 2, 1, 0, 5, 4, 7, 6, 8, 9, 10, 11, 12, 13, 14, 15];

export const ID_ATTRIBUTES = ['entryuuid', 'objectguid', 'guid', 'nsuniqueid'];

/** The value as a UUID, spelt as that server's own tools show it, or undefined if it is not one. */
export function idFromValue(attribute: string, value: string | Buffer): string | undefined {
  const bytes = Buffer.from(value);
  const hex = (bytes.length === 16 ? inOrder(attribute, bytes).toString('hex') : bytes.toString())
    .toLowerCase()
    .replace(/[-{} ]/g, '');
  return /^[0-9a-f]{32}$/.test(hex) ? hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, '$1-$2-$3-$4-') : undefined;
}

/** The value to search for. */
export function idToValue(attribute: string, id: string): string | Buffer {
  const hex = id.replaceAll('-', '');
  if (isBinaryId(attribute)) return inOrder(attribute, Buffer.from(hex, 'hex'));
  return attribute.toLowerCase() === 'nsuniqueid' ? hex.replace(/.{8}(?!$)/g, '$&-') : id;
}

export function isBinaryId(attribute: string): boolean {
  return attribute.toLowerCase().endsWith('guid');
}

function inOrder(attribute: string, bytes: Buffer): Buffer {
  if (attribute.toLowerCase() !== 'objectguid') return bytes;
  return Buffer.from(MICROSOFT_ORDER.map((index) => bytes[index] ?? 0));
}
