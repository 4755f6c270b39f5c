"""Holds the first bytes of a stream until they show what it is."""

from typing import BinaryIO

from gmc_cli.errors import GmcError
from gmc_cli.formats import known, packing
from gmc_cli.formats.audio import raw
from gmc_cli.formats.region import Region
from gmc_cli.live import audio_relay
from gmc_cli.live.audio_relay import AudioRelay
from gmc_cli.live.relay import Account, Order, Relay

MARK_BYTES, TELLING_BYTES = 12, 2048


class AnyRelay(Relay):
    def __init__(self, order: Order) -> None:
        self._order, self._held = order, b""
        self._relay: Relay | None = None

    def feed(self, data: bytes, closed: bool = False) -> bytes:
        if self._relay:
            return self._relay.feed(data)
        self._held += data
        self._relay = self._recognise(closed) if closed or len(self._held) >= MARK_BYTES else None
        return self._relay.feed(self._held) if self._relay else b""

    def finish(self) -> bytes:
        if not self._held:
            raise GmcError("the input is empty")
        rest = self.feed(b"", closed=True)
        if not self._relay:
            raise GmcError("the input ends within its header")
        return rest + self._relay.finish()

    def account(self) -> Account:
        assert self._relay
        return self._relay.account()

    def lull(self) -> float:
        return self._relay.lull() if self._relay else 0.0

    def seal(self, file: BinaryIO) -> None:
        if self._relay:
            self._relay.seal(file)

    def _recognise(self, closed: bool) -> Relay | None:
        order, held = self._order, self._held
        if audio_relay.MARK.match(held):
            header = audio_relay.read_header(held)
            return AudioRelay(header, order) if header else None
        if order.reading.raw:
            return AudioRelay(audio_relay.raw_header(order.reading), order)

        from gmc_cli.live import table_relay

        if len(held) < TELLING_BYTES and table_relay.count_lines(held) < table_relay.OPENING and not closed:
            return None
        _refuse_binary(held[:TELLING_BYTES])
        return table_relay.TableRelay(order, held[:TELLING_BYTES])


def _refuse_binary(head: bytes) -> None:
    if packing.recognise(Region.of(head)):
        raise GmcError("--live cannot read compressed data; unpack it first, as in: zcat FILE | gmc denoise - --live")
    try:
        found = known.recognise(Region.of(head))
    except GmcError as error:
        raise GmcError(raw.ADVICE if head[:1] == b"\xff" and raw.is_likely(head) else str(error)) from error
    if found.is_sound:
        raise GmcError(f"--live reads sound as WAV, AU or --raw samples only; {audio_relay.THROUGH_FFMPEG}")
    if found is not known.TEXT:
        raise GmcError("--live reads WAV, AU, --raw samples and text tables only; leave it out for this format")
    if raw.is_likely(head):
        raise GmcError(raw.ADVICE)
