"""A Modbus TCP server that only reads."""

import asyncio
import logging
import threading
from collections.abc import Callable
from typing import Any

from pymodbus.constants import ExcCodes
from pymodbus.pdu import ExceptionResponse, ModbusPDU
from pymodbus.server import ModbusTcpServer
from pymodbus.simulator import DataType, SimData, SimDevice

from .registers import REGISTER_COUNT
from .settings import ModbusSettings

_log = logging.getLogger(__name__)

_READS = (3, 4)
_EVERY_UNIT = 0
_RETRY_S = 5.0


class _Refusal(ExceptionResponse):
    """Takes the place of a request, and is its own answer."""

    async def datastore_update(self, context: Any, device_id: int) -> ModbusPDU:
        return self


def _only_reads(sending: bool, message: ModbusPDU) -> ModbusPDU:
    """pymodbus would itself answer diagnostics and writes to file records as done."""
    if sending or message.function_code in _READS:
        return message
    refusal = _Refusal(message.function_code, ExcCodes.ILLEGAL_FUNCTION)
    refusal.dev_id, refusal.transaction_id = message.dev_id, message.transaction_id
    return refusal


def serve_modbus(
    settings: ModbusSettings, registers: Callable[[], list[int]], stop: threading.Event
) -> None:
    """Until `stop` is set. `registers` is called for each request, and must not wait."""
    # A faulty client would fill the log with its frames.
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)

    async def refresh(
        function: int, start: int, address: int, count: int, current: list[int], written: Any
    ) -> None:
        current[:REGISTER_COUNT] = registers()

    async def serve() -> None:
        block = SimData(0, REGISTER_COUNT, values=0, datatype=DataType.REGISTERS, readonly=True)
        server = ModbusTcpServer(
            SimDevice(_EVERY_UNIT, [block], action=refresh),
            address=(settings.host, settings.port),
            trace_pdu=_only_reads,
        )
        await server.serve_forever(background=True)
        while not stop.is_set():
            await asyncio.sleep(0.2)
        await server.shutdown()  # type: ignore[no-untyped-call]

    while not stop.is_set():
        try:
            asyncio.run(serve())
        except RuntimeError:
            _log.error("Can't serve Modbus on port %d. Trying again.", settings.port)
            stop.wait(_RETRY_S)
