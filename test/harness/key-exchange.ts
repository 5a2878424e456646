// The quick tier makes thousands of TLS connections. Some systems put P-384 first, which doubles the cost of each, so
// these tests ask for X25519 first, as OpenSSL itself does. The system tier keeps the system's order.
import tls from 'node:tls';

tls.DEFAULT_ECDH_CURVE = 'X25519:P-256:P-384';
