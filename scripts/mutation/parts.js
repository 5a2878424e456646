/** The folders that are mutated, each with its tests. A test here runs thousands of times, so it must take milliseconds. */
export const PARTS = {
  protocol: {
    folder: 'src/protocol',
    tests: ['test/protocol/*.test.ts', 'test/spec/*.test.ts', 'test/replay/vectors.test.ts'],
    // Each of these takes seconds, which every survivor would cost.
    slowTests: /^properties > |whatever the order of frames|never repeats an IV/,
  },
  ownership: {
    folder: 'src/gateway/ownership',
    tests: ['test/gateway/ownership/{rules,objections,standing,ledger,milestones,decisions}.test.ts'],
  },
  logon: {
    folder: 'src/gateway/logon',
    tests: ['test/gateway/logon/*.test.ts'],
  },
};
