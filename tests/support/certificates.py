"""A throwaway certificate authority, and a server certificate from it."""

import trustme

from locowatch.model.fleet_config import ServerTls
from locowatch.model.link_config import ClientTls


class Certificates:
    """`server` and `client` are the two sides' settings."""

    def __init__(self, folder, names=("127.0.0.1",)):
        folder.mkdir(parents=True, exist_ok=True)
        self.server = ServerTls(cert_file=folder / "server.pem", key_file=folder / "server.key")
        self.client = ClientTls(ca_file=folder / "ca.pem")
        authority = trustme.CA()
        issued = authority.issue_cert(*names)
        authority.cert_pem.write_to_path(self.client.ca_file)
        issued.cert_chain_pems[0].write_to_path(self.server.cert_file)
        issued.private_key_pem.write_to_path(self.server.key_file)
