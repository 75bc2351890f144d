"""Text from outside, made fit to show."""


def printable(text: str) -> str:
    return "".join(char if char.isprintable() else " " for char in text)


def one_line(text: str) -> str:
    return " ".join(printable(text).split())
