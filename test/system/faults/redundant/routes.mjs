// Loaded into a core with --import. All cores must have the same directory URLs, and yet each needs relays of its own. So
// FAULT_ROUTES, a JSON object, says which loopback port this process reaches in place of which.
import { Socket } from 'node:net';

const routes = JSON.parse(process.env.FAULT_ROUTES);
const { connect } = Socket.prototype;

Socket.prototype.connect = function (...values) {
  // net.connect passes its options in an array.
  const options = Array.isArray(values[0]) ? values[0][0] : undefined;
  if (options?.port in routes) options.port = routes[options.port];
  return connect.apply(this, values);
};
