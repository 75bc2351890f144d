"""TLS contexts from the user's files, with errors that name the file at fault."""

import ssl
from pathlib import Path

from locowatch.model.errors import ConfigError
from locowatch.model.link_config import ClientTls


def client_context(tls: ClientTls) -> ssl.SSLContext:
    try:
        context = ssl.create_default_context(cafile=tls.ca_file)
    except ssl.SSLError:
        raise ConfigError(f"ca_file {tls.ca_file} holds no certificate in PEM form") from None
    except OSError as error:
        raise ConfigError(f"cannot read ca_file {tls.ca_file}: {error.strerror}") from None
    if tls.cert_file:
        load_identity(context, tls.cert_file, tls.key_file)
    return context


def load_identity(context: ssl.SSLContext, cert_file: Path, key_file: Path | None) -> None:
    """Without `key_file`, the key stands in `cert_file`."""
    key_file = key_file or cert_file
    for setting, path in (("cert_file", cert_file), ("key_file", key_file)):
        try:
            path.open("rb").close()
        except OSError as error:
            raise ConfigError(f"cannot read {setting} {path}: {error.strerror}") from None

    def refuse_passphrase() -> str:
        # OpenSSL would ask on the terminal, where a service waits for ever.
        raise ConfigError(f"the key in {key_file} has a passphrase; give a key without one")

    try:
        context.load_cert_chain(cert_file, key_file, refuse_passphrase)
    except ssl.SSLError:
        raise ConfigError(
            f"cert_file {cert_file} and key_file {key_file} are not a certificate and its key in PEM form"
        ) from None
