/**
 * The curves that the suite offers, the cheapest first. A run makes over a thousand handshakes, and on a system that
 * puts P-384 first, each would cost more than twice as much.
 */
export const KEY_EXCHANGES = 'X25519:P-256:P-384:P-521:X448';
