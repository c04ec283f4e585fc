"""The settings that name time-stamping authorities and witnesses."""

from urllib.parse import urlsplit

from alcoserver.environment import StartupError


def authorities(urls: list[str], roots: str) -> list[str]:
    if not all(map(_is_address, urls)):
        raise StartupError("ALCOSERVER_TIME_STAMP_URLS takes addresses that start with https:// or http://.")
    if urls and not roots:
        raise StartupError(
            "ALCOSERVER_TIME_STAMP_URLS needs ALCOSERVER_TIME_STAMP_ROOTS: "
            "a file with the authorities' root certificates."
        )
    return urls


def witnesses(listed: list[str]) -> list[tuple[str, str]]:
    """Each one's verifier key and address."""
    return [_witness(item) for item in listed]


def _witness(item: str) -> tuple[str, str]:
    # Every command reads the settings, and most installations have no witness to load the ciphers for.
    from measurements.ledger.cosignatures import WitnessKey
    from measurements.ledger.notes import NoteError

    key, *urls = item.split()
    if len(urls) != 1 or not _is_address(urls[0]):
        raise StartupError("ALCOSERVER_WITNESSES takes, for each witness, its key, a space and its address.")
    try:
        WitnessKey.parse(key)
    except NoteError as error:
        raise StartupError(f"ALCOSERVER_WITNESSES holds a key that cannot be used. {error}") from None
    return key, urls[0]


def _is_address(url: str) -> bool:
    try:
        parts = urlsplit(url)
        return parts.scheme in ("http", "https") and bool(parts.hostname) and parts.port != 0
    except ValueError:
        return False
