// The HostAdapter for z/OSMF: jobs go through its jobs interface, and passwords through its authenticate service.
import type { EmbeddedAcf2 } from '../embedded/embedded-acf2.js';
import type { HostAdapter } from '../remote/adapter.js';
import { RemoteHost } from '../remote/host.js';
import { AuthenticateService } from './authenticate.js';
import { RestClient } from './https.js';
import { JobRunner, namedJob } from './job-runner.js';
import { JobsService } from './jobs.js';
import type { ZosmfOptions } from './options.js';
import { readPasswordFile, ServiceLogonid } from './service-logonid.js';

const PASSWORDS_IN_SPOOL = {
  id: 'FOZ060W',
  text: 'ZOSMF.SENDPASSWORDS is on: passwords show in the spool until each job is purged.',
} as const;

/** Sends nothing yet, and throws if the settings cannot work. Closing the host closes `database`. */
export function openZosmfHost(database: EmbeddedAcf2, options: ZosmfOptions): RemoteHost {
  readPasswordFile(options.passwordFile);
  namedJob([], options.jobCards);
  const { connection } = database.store;
  const client = new RestClient(options);
  const service = new ServiceLogonid(options, client, connection, database.context.hasher);
  const runner = new JobRunner(options, new JobsService(service.send.bind(service), options), connection);
  const authenticate = new AuthenticateService(options, client);
  const adapter: HostAdapter = {
    name: 'z/OSMF',
    startupWarnings: options.sendPasswords ? [PASSWORDS_IN_SPOOL] : [],
    runJob: runner.run.bind(runner),
    checkPassword: authenticate.accepts.bind(authenticate),
    changePassword: authenticate.change.bind(authenticate),
    hasLeftoverJobs: () => runner.hasLeftovers,
    purgeLeftoverJobs: (signal) => runner.purgeLeftovers(signal),
    close: () => client.close(),
  };
  return RemoteHost.open(database, adapter, options);
}
