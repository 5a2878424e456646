import { refusal } from '../../protocol/connection.js';
import type { Handler } from '../../transport/session.js';
import { forecastLogon, type ForecastOptions } from './forecast.js';
import type { LogonReport } from './logon-report.js';

/** For what a core asks of a gateway. */
export function answerQuestions(report: LogonReport, options: ForecastOptions): Handler {
  return (request) => {
    if (request.type === 'getLogons') return report.next(request.taken);
    return request.type === 'forecastLogon' ? forecastLogon(options, request) : refusal('UNSUPPORTED_REQUEST');
  };
}
