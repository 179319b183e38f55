"""`queuescaler crd`: prints the CustomResourceDefinition."""

import json

from controller.cli.options import AsJson
from controller.spec.crd.definition import crd_yaml, definition


def command(as_json: AsJson = False) -> None:
    """Print the CustomResourceDefinition, ready for `kubectl apply -f -`."""
    print(json.dumps(definition(), indent=2) if as_json else crd_yaml().rstrip())
