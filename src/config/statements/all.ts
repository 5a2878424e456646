import { CORE_STATEMENTS } from './cores.js';
import { GATEWAY_STATEMENTS } from './gateway.js';
import { LIST_STATEMENTS } from './lists.js';
import { LOG_STATEMENTS } from './logs.js';
import { RADIUS_STATEMENTS } from './radius.js';
import { RECEIVER_STATEMENTS } from './receiver.js';
import type { StatementDefinition } from './statement.js';
import { STATEMENTS_WITHOUT_EFFECT } from './without-effect.js';
import { ZOSMF_STATEMENTS } from './zosmf.js';

/** Every statement of ASCPRMxx and ASAMCONF, in the order of the canonical form. */
export const STATEMENTS: readonly StatementDefinition[] = [
  ...CORE_STATEMENTS,
  ...LIST_STATEMENTS,
  ...GATEWAY_STATEMENTS,
  ...RADIUS_STATEMENTS,
  ...RECEIVER_STATEMENTS,
  ...ZOSMF_STATEMENTS,
  ...LOG_STATEMENTS,
  ...STATEMENTS_WITHOUT_EFFECT,
];
