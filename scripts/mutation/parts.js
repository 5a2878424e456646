/** The folders that are mutated, each with the tests that bear on it. */
export const PARTS = {
  protocol: {
    folder: 'src/protocol',
    tests: ['test/protocol/*.test.ts', 'test/spec/*.test.ts', 'test/replay/vectors.test.ts'],
  },
  ownership: {
    folder: 'src/gateway/ownership',
    tests: [
      'test/gateway/ownership/*.test.ts',
      'test/gateway/decision-table.test.ts',
      'test/gateway/receiver/{users,groups,grants,held-renames,reconcile}.test.ts',
    ],
  },
  logon: {
    folder: 'src/gateway/logon',
    tests: [
      'test/gateway/logon/*.test.ts',
      'test/gateway/{decision-table,changes,admission,operations}.test.ts',
      'test/gateway/ownership/{adoption,identity,stored-password}.test.ts',
      'test/gateway/radius/logon.test.ts',
    ],
  },
};
