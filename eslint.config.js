import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import { layersRule } from './scripts/layers-rule.js';

const BEGINS_WITH_ID = '/^[A-Z]{3,4}[0-9]{3,5}[IWE]? /';
const ID_IN_TEXT = 'A message id travels beside its text, as a CodedMessage: see src/support/message-ids.ts.';

function forbidImports(folder, regex, message) {
  return {
    files: [`src/${folder}/**/*.ts`],
    rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
  };
}

export default defineConfig(
  { ignores: ['dist/', 'site/', '.mutation/'] },
  js.configs.recommended,
  { languageOptions: { globals: globals.node }, rules: { eqeqeq: 'error' } },
  { files: ['**/*.ts'], extends: [tseslint.configs.recommended] },
  {
    files: ['src/**/*.ts'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    plugins: { fanout: { rules: { layers: layersRule } } },
    rules: {
      'fanout/layers': 'error',
      'no-restricted-syntax': [
        'error',
        { selector: `Literal[value=${BEGINS_WITH_ID}]`, message: ID_IN_TEXT },
        { selector: `TemplateLiteral[quasis.0.value.raw=${BEGINS_WITH_ID}]`, message: ID_IN_TEXT },
      ],
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/switch-exhaustiveness-check': ['error', { considerDefaultExhaustiveForUnions: true }],
    },
  },
  forbidImports('protocol', '^node:(?!zlib$|buffer$)', 'The codec does no I/O and reads no clock.'),
  forbidImports('gateway/ownership', '^node:', 'The rules of ownership do no I/O.'),
  forbidImports(
    'conformance',
    '^(\\.\\./)+protocol/(?!(des|ebcdic)\\.js$)',
    'The suite builds its own frames, so that a fault in the codec cannot cancel itself out.',
  ),
);
