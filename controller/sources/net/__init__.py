"""How sources connect: `client` is their base class, `access` checks addresses, and `http` and `tls` do the I/O."""
