"""The files that make Mosquitto keep the same rules as the embedded broker."""

from collections.abc import Iterable
from pathlib import PurePath

from locowatch.broker.rules import MAX_BACKLOG_BYTES, MAX_PACKET_BYTES, UNIT_READS, UNIT_WRITES
from locowatch.model.fleet_config import ServerTls
from locowatch.wire.topics import COLLECTOR_USER, topic


def acl_text(collectors: Iterable[str] = (COLLECTOR_USER,)) -> str:
    """The same for every fleet: `%u` stands for the user name."""
    return _lines(
        *(f"pattern write {topic('%u', channel)}" for channel in UNIT_WRITES),
        *(f"pattern read {topic('%u', channel)}" for channel in UNIT_READS),
    ) + "".join(map(_collector_acl, collectors))


def _collector_acl(user: str) -> str:
    return _lines(
        "",
        f"user {user}",
        *(f"topic read {topic('+', channel)}" for channel in UNIT_WRITES),
        *(f"topic write {topic('+', channel)}" for channel in UNIT_READS),
    )


def config_text(
    *, host: str, port: int, password_file: PurePath, acl_file: PurePath, tls: ServerTls | None = None
) -> str:
    return _lines(
        "allow_anonymous false",
        f"password_file {password_file}",
        f"acl_file {acl_file}",
        f"max_packet_size {MAX_PACKET_BYTES}",
        f"max_queued_bytes {MAX_BACKLOG_BYTES}",
        "max_queued_messages 100000",
        "max_inflight_messages 200",
        "set_tcp_nodelay true",
        "",
        f"listener {port} {host}",
        "use_username_as_clientid true",
        "max_qos 1",
        *((f"certfile {tls.cert_file}", f"keyfile {tls.key_file}") if tls else ()),
    )


def _lines(*lines: str) -> str:
    return "\n".join(lines) + "\n"
