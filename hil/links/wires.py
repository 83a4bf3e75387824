"""Real Modbus between the host's master and the stage's slave, in lockstep on simulated time.

The master blocks while a thread serves the far end. That thread moves the plant on by each frame's time
on the wire, which a pty lacks, so a run repeats exactly however busy the machine is.
"""

import os
import socket
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress

from firmware_py.core.modbus import RtuSlave, answer
from firmware_py.core.register_bank import RegisterBank
from firmware_py.host.modbus.master import Master
from firmware_py.host.modbus.rtu import RtuMaster
from firmware_py.host.modbus.tcp import TcpMaster
from hil.links.tcp_slave import TcpSlave
from hil.setup.installation import Installation
from plant_model.errors import InputError

_WALL_TIMEOUT_S = 30.0  # simulated time stands still meanwhile, so this only catches a hang
PassFrame = Callable[[int], None]


def _serve_rtu(descriptor: int, slave: RtuSlave, pass_frame: PassFrame) -> None:
    with suppress(OSError):  # the master's end has closed
        request = b""
        while data := os.read(descriptor, 512):
            request += data
            if len(request) >= 8 and len(request) >= (9 + request[6] if request[1] == 16 else 8):
                pass_frame(len(request))
                reply = slave.feed(request)
                request = b""
                slave.silence()
                pass_frame(len(reply))
                os.write(descriptor, reply)


def _serve_tcp(listener: socket.socket, slave: TcpSlave, pass_frame: PassFrame) -> None:
    with suppress(OSError), listener.accept()[0] as connection:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while data := connection.recv(512):
            pass_frame(len(data))
            reply = slave.feed(data)
            pass_frame(len(reply))
            connection.sendall(reply)


def _start(stack: ExitStack, serve: Callable[..., None], *arguments: object) -> None:
    thread = threading.Thread(target=serve, args=arguments, daemon=True)
    thread.start()
    stack.callback(thread.join, _WALL_TIMEOUT_S)


def open_rtu(stack: ExitStack, site: Installation, bank: RegisterBank, pass_frame: PassFrame) -> Master:
    if not hasattr(os, "openpty"):
        raise InputError("the rtu link needs a pseudo-terminal, which this system lacks; use --link tcp")
    far, near = os.openpty()
    stack.callback(os.close, far)
    _start(stack, _serve_rtu, far, RtuSlave(site.link.unit, bank), pass_frame)
    stack.callback(os.close, near)
    return stack.enter_context(RtuMaster(os.ttyname(near), timeout_s=_WALL_TIMEOUT_S, gap_s=0.0))


def open_tcp(stack: ExitStack, site: Installation, bank: RegisterBank, pass_frame: PassFrame) -> Master:
    listener = stack.enter_context(socket.create_server(("127.0.0.1", 0)))
    listener.settimeout(_WALL_TIMEOUT_S)
    _start(stack, _serve_tcp, listener, TcpSlave(lambda _, pdu: answer(bank, pdu)), pass_frame)
    return stack.enter_context(TcpMaster("127.0.0.1", listener.getsockname()[1], _WALL_TIMEOUT_S))
