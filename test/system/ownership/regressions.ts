// Histories that once broke an invariant, as the test shrank them.
import { history } from './history.js';

export const REGRESSIONS = {
  "the host's password from before an adoption stays useless after a promotion": history(
    'add BOB, insert BOB blank, receiverUp, promote BOB',
  ),
  'a logonid that is adopted with its privilege keeps its password': history(
    'add BOB, insert BOB namesake AUDIT, receiverUp, adopt BOB',
  ),
  'a user who logs on and leaves before the first Full Sync is barred': history(
    'insert BOB blank, add BOB, logon BOB, delete BOB, receiverUp',
  ),
  'a restored core does not repeat the deletion of a user who has come back': history(
    'add ANN, receiverUp, receiverDown, leave ANN, backup, rejoin ANN, receiverUp, suspend ANN, restore core',
    { pendingDays: 0 },
  ),
  'a user who is renamed to the name of one whom a Full Sync lacked is listed as held': history(
    'add ANN, receiverUp, backup, delete ANN, add BOB, restore gateway, rename BOB ANN',
    { pendingDays: 0 },
  ),
  'the same, where the rename comes in that Full Sync': history(
    'add ANN, add BOB, receiverUp, backup, delete ANN, rename BOB ANN, restore gateway',
    { pendingDays: 0 },
  ),
  'an entry that named nobody stays in an adopted role when a logonid gets the name': history(
    'add ANN, insert ANN blank READALL, insertRole OPS, add OPS, addMember OPS ANN, erase ANN',
  ),
  'a role that passes from one group to the next loses what the first gave it': history(
    'add PAY, insertRole PAY ANN, add ANN, receiverUp, join ANN PAY, reuse PAY',
    { adopt: 'ALWAYS', pendingDays: 0 },
  ),
};
