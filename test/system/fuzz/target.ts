/** Samples hold it where a password goes. */
export const PASSWORD = 'Zq7xK9wJ';

export interface Target {
  readonly name: string;
  /** How many inputs a full run gives it. */
  readonly inputs: number;
  /** With variant 0 it must take them all. */
  readonly samples: readonly Buffer[];
  /** The errors that it may throw. */
  readonly errors: readonly (abstract new (...args: never[]) => Error)[];
  /** What makes PASSWORD a password. Where a mutation has parted them, it is a word like any other. */
  readonly passwordAfter?: RegExp;
  /** Gives the complaints of a parser that reports and does not throw. */
  parse(bytes: Buffer, variant: number): readonly string[] | void | Promise<readonly string[] | void>;
}

export const texts = (...samples: string[]) => samples.map((sample) => Buffer.from(sample));
export const oneOf = <Item>(items: readonly Item[], variant: number) => items[variant % items.length];

/** Cuts the bytes into pieces of a size that the variant settles. */
export function piecesOf(bytes: Buffer, variant: number) {
  const size = Math.max(oneOf([65_536, 1, 3, 79, 80, 81, 1000], variant), Math.ceil(bytes.length / 200));
  return Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) => bytes.subarray(n * size, (n + 1) * size));
}
