import { PasswordHasher } from '../../src/support/passwords.js';

/** Real scrypt at a sixteenth of the product's cost, which is the lowest that the embedded directory accepts. */
export const quickHasher = () => new PasswordHasher({ cost: { N: 1024, r: 8, p: 1 } });
