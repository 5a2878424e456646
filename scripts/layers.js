// What may import what. The linter holds every import in src/ to these tables, so no folder can be in a circle.

/** For each top-level folder, the others that it may import. */
export const TOP_LEVEL = {
  protocol: [],
  support: [],
  transport: ['support', 'protocol'],
  datasets: ['support', 'protocol'],
  config: ['support', 'protocol', 'datasets'],
  acf2: ['support', 'protocol', 'datasets'],
  client: ['support', 'protocol', 'transport'],
  gateway: ['support', 'protocol', 'transport', 'datasets', 'config', 'acf2', 'client'],
  core: ['support', 'protocol', 'transport'],
  replay: ['support', 'protocol', 'transport'],
  conformance: ['support', 'protocol'],
  site: ['support', 'protocol', 'transport', 'datasets', 'config', 'acf2', 'client', 'gateway', 'core'],
  cli: [
    ...['support', 'protocol', 'transport', 'datasets', 'config', 'acf2', 'client', 'gateway', 'core'],
    ...['replay', 'conformance', 'site'],
  ],
};

/**
 * For each folder that has sub-folders, its parts from the lowest up. A part may import only those before it, and the
 * parts in one inner list may not import each other. '.' is the folder's own files, which are thus either its base types
 * or its assembly, and never both.
 */
export const LAYERS = {
  support: ['.', 'logs'],

  acf2: ['model', 'embedded', 'changes', 'remote', 'zosmf', 'check'],
  'acf2/embedded': [['database', 'syntax'], 'subcommands', '.'],

  core: ['store', 'directory', 'settings', 'journal', 'model', 'census', ['service', 'admin'], 'web', '.'],

  'core/directory': ['model', 'ldif', 'ldap', 'embedded', '.'],
  'core/directory/ldap': ['presets', '.'],

  'core/admin': [
    'audit',
    ['authentication', 'operations'],
    ['look-up', 'preview'],
    'users',
    '.',
    ['enrolment', 'directory-check'],
  ],
  'core/web': ['request', 'html', ['pages', 'api'], '.'],

  gateway: ['ownership', 'cores', ['logon', 'receiver'], 'questions', ['peers', 'setup'], 'radius', 'operator', '.'],
  'gateway/receiver': ['plan', 'scripts', 'run', 'check', 'reconcile', '.'],

  config: ['.', 'syntax', 'statements', 'members'],
  datasets: ['formats', 'xmit', '.'],

  conformance: ['wire', 'target', 'run', 'steps', 'table', ['cases', 'kit'], 'reports'],
  replay: ['fixture', 'frames', ['connections', 'masking'], 'judge', ['record', 'play'], 'decode'],

  site: ['create', ['backup', 'enrol', 'run', 'status']],
  cli: ['terminal', 'arguments', ['admin', 'conform', 'fixtures'], 'commands', '.'],
};
