"""The bounded field types of messages."""

from typing import Annotated

from pydantic import Field

from locowatch.model.times import MAX_TIME_MS

MAX_TEXT = 300
MAX_SEQUENCE = 2**32 - 1

# No NUL, which PostgreSQL cannot store.
Text = Annotated[str, Field(max_length=MAX_TEXT, pattern=r"^[^\x00]*$")]
Count = Annotated[int, Field(ge=0, le=2**48)]
TimeMs = Annotated[int, Field(ge=0, le=MAX_TIME_MS)]
SequenceNumber = Annotated[int, Field(ge=0, le=MAX_SEQUENCE)]
SpoolId = Annotated[str, Field(pattern=r"^[0-9a-f]{16}$")]
