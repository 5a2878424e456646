// The vocabulary in which messages.ts declares each message. The types, the encoder and the decoder follow from it.

export type WireType =
  /** Unsigned and big-endian. A u48 still fits a JavaScript number. */
  | { readonly kind: 'number'; readonly bytes: 1 | 2 | 4 | 6 }
  | { readonly kind: 'flag' }
  /** One byte: the position in `names`, from 1. If `open`, another number reads as 'unknown'. */
  | { readonly kind: 'choice'; readonly names: readonly string[]; readonly open: boolean }
  /** EBCDIC, padded with blanks to a multiple of 8. */
  | { readonly kind: 'name' }
  /** EBCDIC, exactly as typed. */
  | { readonly kind: 'password' }
  /** UTF-8. */
  | { readonly kind: 'text'; readonly secret?: true }
  /** A DES key, as 16 hexadecimal digits in a message. */
  | { readonly kind: 'key' }
  | { readonly kind: 'group'; readonly fields: FieldSchemas };

export interface FieldSchema {
  readonly tag: number;
  readonly type: WireType;
  readonly count: 'one' | 'optional' | 'list';
  /** The revision that added it, if that was not the first. */
  readonly since?: number;
}

export type FieldSchemas = Readonly<Record<string, FieldSchema>>;

export const MAX_NAME_LENGTH = 64;
export const MAX_PASSWORD_LENGTH = 100;

export const u8 = { kind: 'number', bytes: 1 } as const;
export const u16 = { kind: 'number', bytes: 2 } as const;
export const u32 = { kind: 'number', bytes: 4 } as const;
export const u48 = { kind: 'number', bytes: 6 } as const;
export const flag = { kind: 'flag' } as const;
export const name = { kind: 'name' } as const;
export const password = { kind: 'password' } as const;
export const text = { kind: 'text' } as const;
export const secretText = { kind: 'text', secret: true } as const;
export const key = { kind: 'key' } as const;

export function choice<const N extends readonly string[]>(names: N): { kind: 'choice'; names: N; open: false } {
  return { kind: 'choice', names, open: false };
}

export function openChoice<const N extends readonly string[]>(names: N): { kind: 'choice'; names: N; open: true } {
  return { kind: 'choice', names, open: true };
}

export function group<F extends FieldSchemas>(fields: F): { kind: 'group'; fields: F } {
  return { kind: 'group', fields };
}

export function one<T extends WireType>(tag: number, type: T): { tag: number; type: T; count: 'one' } {
  return { tag, type, count: 'one' };
}

export function optional<T extends WireType>(tag: number, type: T): { tag: number; type: T; count: 'optional' } {
  return { tag, type, count: 'optional' };
}

export function list<T extends WireType>(tag: number, type: T): { tag: number; type: T; count: 'list' } {
  return { tag, type, count: 'list' };
}

export function since<F extends FieldSchema>(revision: number, field: F): F {
  return { ...field, since: revision };
}

/** Whether a value of this type must stay out of logs, fixtures and errors. */
export function isSecret(type: WireType): boolean {
  return type.kind === 'password' || type.kind === 'key' || (type.kind === 'text' && type.secret === true);
}

type ValueOf<T> = T extends { kind: 'number' }
  ? number
  : T extends { kind: 'flag' }
    ? boolean
    : T extends { kind: 'choice'; names: readonly (infer N)[]; open: infer Open }
      ? N | (Open extends true ? 'unknown' : never)
      : T extends { kind: 'group'; fields: infer F extends FieldSchemas }
        ? FieldValuesOf<F>
        : string;

type KeysWith<F extends FieldSchemas, Count> = { [K in keyof F]: F[K]['count'] extends Count ? K : never }[keyof F];

export type FieldValuesOf<F extends FieldSchemas> = { readonly [K in KeysWith<F, 'one'>]: ValueOf<F[K]['type']> } & {
  readonly [K in KeysWith<F, 'optional'>]?: ValueOf<F[K]['type']>;
} & { readonly [K in KeysWith<F, 'list'>]: readonly ValueOf<F[K]['type']>[] };
