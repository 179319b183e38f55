"""Which API server to use, and as whom: from a kubeconfig, as kubectl reads it, or from a pod's service account.

`kubeconfig` chooses a cluster and a user, `login` gets the user's token or certificate, and `session` sends requests.
"""

from controller.operator.kube.credentials.session import MANAGER, Credentials, NoClusterError

__all__ = ["MANAGER", "Credentials", "NoClusterError"]
