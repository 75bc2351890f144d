"""The fleet config and the files that it names, into an archive and out of it."""

import io
import os
from collections.abc import Iterator
from pathlib import Path

from pydantic import BaseModel

from locowatch.model.errors import InputError
from locowatch.site import Site, unit_file
from locowatch.store.backup.archive import CONFIG_FILE, Archive, ArchiveWriter

# A file from beyond the config's folder is kept under this, by its whole path.
ELSEWHERE = "elsewhere"


def pack_config(archive: ArchiveWriter, config_path: Path, site: Site) -> list[str]:
    """Returns a line for each file that could not be taken."""
    named = {config_path, *_paths_in(site.config)} - {site.config.data_dir}
    named |= {unit_file(config_path, unit) for unit in site.password_hashes}
    folder, problems = _plain(config_path).parent, []
    for path in sorted(set(map(_plain, named))):
        inside = path.is_relative_to(folder)
        place = path.relative_to(folder) if inside else ELSEWHERE / path.relative_to(path.anchor)
        name = f"config/{place.as_posix()}"
        try:
            content = path.read_bytes()
        except OSError as error:
            problems.append(f"{path}: {error.strerror}")
            continue
        if CONFIG_FILE.fullmatch(name):
            archive.add(name, io.BytesIO(content))
        else:
            problems.append(f"{path}: its name holds a backslash or a line break")
    return problems


def unpack_config(archive: Archive, folder: Path) -> list[Path]:
    """Into a new or empty folder, so that nothing is overwritten and no link leads out of it."""
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    if any(folder.iterdir()):
        raise InputError(f"{folder} is not empty; name a new folder")
    written = []
    for name, source in archive.members():
        if match := CONFIG_FILE.fullmatch(name):
            path = folder / match[1]
            path.parent.mkdir(parents=True, exist_ok=True)
            path.touch(0o600)
            path.write_bytes(source.read())
            written.append(path)
    return written


def _paths_in(value: object) -> Iterator[Path]:
    if isinstance(value, Path):
        yield value
    elif isinstance(value, BaseModel | dict):
        yield from _paths_in(list(dict(value).values()))
    elif isinstance(value, tuple | list):
        for each in value:
            yield from _paths_in(each)


def _plain(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 (a link keeps the name by which the config knows it)
