// The text of a MODIFY command.
import { printable, UsageError } from '../../support/errors.js';

export type OperatorCommand =
  | { readonly verb: 'AUTH'; readonly mode: 'LOCAL' | 'REMOTE' }
  | { readonly verb: 'CONFIG'; readonly suffix: string }
  | { readonly verb: 'DISPLAY' };

/** For ACF2's task, one of its operator commands alone, or an ACF subcommand. That may hold a password, so it is not repeated. */
const ACF2_COMMAND =
  /^(?:(?:F|MODIFY)\s+)?(?:ACF2?|REFRESH|REBUILD|RESET|RELOAD|NEWXREF|SET|LIST|INSERT|CHANGE|DELETE|SHOW|ROLES)\b/;
const START_OR_STOP = /^(?:S|START|P|STOP)\s+(?:ASCLIENT|PLATRCVR)\b/;

/** Also takes the command as it is typed at a console: `F ASCLIENT,AUTH LOCAL`. */
export function parseOperatorCommand(text: string): OperatorCommand {
  const words = text
    .trim()
    .toUpperCase()
    .replace(/^((F|MODIFY)\s+)?ASCLIENT\s*,\s*/, '');
  const [verb, operand, ...rest] = words.split(/\s+/);
  if (verb === 'DISPLAY' && operand === undefined) return { verb };
  if (verb === 'AUTH' && (operand === 'LOCAL' || operand === 'REMOTE') && rest.length === 0) {
    return { verb, mode: operand };
  }
  if (verb === 'CONFIG' && /^[A-Z0-9#$@]{2}$/.test(operand ?? '') && rest.length === 0) {
    return { verb, suffix: operand! };
  }
  if (ACF2_COMMAND.test(words)) {
    throw new UsageError('That is a command for ACF2, and "fanout modify" is for the gateway, ASCLIENT.', {
      mend: `Give it to "fanout acf", as in: echo 'F ACF2,REFRESH(PSWD)' | fanout acf. On a real host, use its console.`,
    });
  }
  if (START_OR_STOP.test(words)) {
    throw new UsageError('"fanout modify" neither starts nor stops the gateway.', {
      mend: 'Start it with "fanout gateway" or "fanout up". Ctrl-C or SIGTERM stops it.',
    });
  }
  throw new UsageError(`"${printable(text)}" is not an operator command.`, {
    mend: 'Give AUTH LOCAL, AUTH REMOTE, CONFIG xx (two characters, such as 01) or DISPLAY.',
  });
}
