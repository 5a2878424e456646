// Histories that once broke an invariant, as the test shrank them.
import { history } from './history.js';

export const REGRESSIONS = {
  "the host's password from before an adoption stays useless after a promotion": history(
    'add BOB, insert BOB blank, receiverUp, promote BOB',
  ),
  'a logonid that is adopted with its privilege keeps its password': history(
    'add BOB, insert BOB namesake AUDIT, receiverUp, adopt BOB',
  ),
};
