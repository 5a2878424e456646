import fc from 'fast-check';
import { expect, it } from 'vitest';
import { seal, SEAL_KEY_BYTES, unseal } from '../../src/support/seal.js';

const KEY = Buffer.alloc(SEAL_KEY_BYTES, 7);
const password = fc.string({ unit: 'binary', maxLength: 50 });

it('opens only under its own key and subject, and has one length for every password', () => {
  const lengths = [seal(KEY, 'BOB', '').length, seal(KEY, 'BOB', '\u0001'.repeat(100)).length];
  fc.assert(
    fc.property(password, (text) => {
      const sealed = seal(KEY, 'BOB', text);
      expect([unseal(KEY, 'BOB', sealed), sealed.length, sealed.length]).toEqual([text, ...lengths]);
      expect(unseal(KEY, 'ANN', sealed)).toBeUndefined();
      expect(unseal(Buffer.alloc(SEAL_KEY_BYTES), 'BOB', sealed)).toBeUndefined();
      expect(unseal(KEY, 'BOB', sealed.slice(0, -8))).toBeUndefined();
    }),
  );
});

// The code of commit d842e89 made both, from a password that is used nowhere.
it.each([
  ['a job', 'BOB', 'Sb0AmgGguhaQpLuhY1mPKfLrRFw2baZ4LbjSTzGyHUbhVQ=='],
  [
    'replication',
    '1 bob',
    'v1:q4IryxkBMxdKLqQe:S/qXX+fc3Ju+QoRl9Fx6rA==:KQglKm72IkTGbecAtcKi+cCg4Yxs+vHZFXc/CWTrbtyOVAkIzbMB3djqxJsro0dZANeuEAFXsgaS01Z5tBPvZHemYAGbtzMQgiUT0ZTjUUS/Wb52iubiem7eE8azyyvFJSW8dmDbguNtABRaCoRdqmTt3jeO/HVBEs8Ct2xcsTzBCBtSXAEGBU/pPSgyIVvmJEGR/KigGtz9LahTR1d7vOmMW2rhIhEsdpPjLHMZtlD+y8C6CXVw5YANUzowpwYCS3SYkZOdgipVmWTRdIF1gbbN/+VZmkBxDtrXjmkBFggkHmjMoRgS/fhigDohjpllvb54Ul5Ip0zoWVWFqfy/qw==',
  ],
])('opens what the first release sealed for %s', (_, subject, sealed) => {
  expect(unseal(KEY, subject, sealed)).toBe('Rose77');
});
