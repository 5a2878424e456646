import { printable } from '../../../support/errors.js';
import { parseOperands } from './operands.js';

const SECRET_OPERANDS = ['PASSWORD', 'PWPHRASE'];

export function isSecretOperand(name: string): boolean {
  return SECRET_OPERANDS.some((secret) => secret.startsWith(name));
}

/** A subcommand that has been understood, as the record of changes keeps it: without its comments or a password. */
export function withoutSecretValues(verb: string, operands: string): string {
  const words = parseOperands(operands).map(({ name, value }) => {
    if (value === undefined) return name;
    return `${name}(${isSecretOperand(name) ? '********' : value})`;
  });
  return printable([verb, ...words].join(' '));
}
