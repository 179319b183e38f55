"""How sources connect: `client` is their base class, `names` finds addresses and `access` checks them."""
