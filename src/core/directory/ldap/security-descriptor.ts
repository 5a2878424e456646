// Reads the access list in an Active Directory entry's nTSecurityDescriptor (MS-DTYP 2.4.4 to 2.4.6), and checks a right
// to one attribute against it (MS-ADTS 5.1.3.3).

export const AD_RIGHTS = { readProperty: 0x10, writeProperty: 0x20, controlAccess: 0x100 } as const;

export interface AccessControlEntry {
  readonly allows: boolean;
  readonly rights: number;
  /** The GUID, in hexadecimal, of the attribute or property set that it is about. Without one it is about them all. */
  readonly target: string | undefined;
  readonly trustee: string;
}

const ACE_TYPES = new Map([
  [0, { allows: true, hasTarget: false }],
  [1, { allows: false, hasTarget: false }],
  [5, { allows: true, hasTarget: true }],
  [6, { allows: false, hasTarget: true }],
]);
/** The entry is only there to be passed on to the entries below. */
const INHERIT_ONLY = 0x08;
const HAS_TARGET = 1;
const HAS_INHERITED_CLASS = 2;
const GUID_BYTES = 16;

/** Undefined if the descriptor has no access list, or is cut short. */
export function readAccessList(descriptor: Buffer): AccessControlEntry[] | undefined {
  try {
    const list = descriptor.readUInt32LE(16);
    if (list === 0) return undefined;
    const entries: AccessControlEntry[] = [];
    for (let at = list + 8, left = descriptor.readUInt16LE(list + 4); left > 0; left--) {
      const size = descriptor.readUInt16LE(at + 2);
      const entry = readEntry(descriptor.subarray(at, at + size));
      if (entry) entries.push(entry);
      at += size;
    }
    return entries;
  } catch (error) {
    if (error instanceof RangeError) return undefined;
    throw error;
  }
}

/** The first entry that is about the right, the attribute and one of the caller's SIDs decides. */
export function grants(
  list: readonly AccessControlEntry[],
  right: number,
  targets: readonly string[],
  isCaller: (sid: string) => boolean,
): boolean {
  const deciding = list.find(
    ({ rights, target, trustee }) =>
      (rights & right) !== 0 && (target === undefined || targets.includes(target)) && isCaller(trustee),
  );
  return deciding?.allows ?? false;
}

/** As in S-1-5-11. */
export function formatSid(sid: Buffer): string {
  const parts = Array.from({ length: sid.readUInt8(1) }, (_, index) => sid.readUInt32LE(8 + 4 * index));
  return ['S', sid.readUInt8(0), sid.readUIntBE(2, 6), ...parts].join('-');
}

function readEntry(bytes: Buffer): AccessControlEntry | undefined {
  const type = ACE_TYPES.get(bytes.readUInt8(0));
  if (type === undefined || bytes.readUInt8(1) & INHERIT_ONLY) return undefined;
  const present = type.hasTarget ? bytes.readUInt32LE(8) : 0;
  const guids = (present & HAS_TARGET ? 1 : 0) + (present & HAS_INHERITED_CLASS ? 1 : 0);
  return {
    allows: type.allows,
    rights: bytes.readUInt32LE(4),
    target: present & HAS_TARGET ? bytes.toString('hex', 12, 12 + GUID_BYTES) : undefined,
    trustee: formatSid(bytes.subarray(type.hasTarget ? 12 + guids * GUID_BYTES : 8)),
  };
}
