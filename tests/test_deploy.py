"""What a technician installs on the Pi."""

import runpy
import ssl
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from firmware_py.host.telemetry.access import access_to
from harness.servers import program

ROOT = Path(__file__).parent.parent
DEPLOY = ROOT / "configs" / "deploy"


def test_the_controller_alone_needs_nothing_that_a_32_bit_pi_lacks_whatever_its_kernel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    on_32_bits = [
        each
        for each in map(Requirement, listed)
        if not each.marker or each.marker.evaluate({"platform_machine": "armv7l"})
    ]
    installed = list(map(Requirement, runpy.run_path(DEPLOY / "install_controller.py")["requirements"]()))
    assert installed == on_32_bits
    assert "pymodbus" in {each.name for each in installed} and "numba" not in {
        each.name for each in installed
    }


def test_the_service_and_check_run_without_the_bench_libraries():
    code = (
        "import sys; sys.modules.update(dict.fromkeys(('numpy', 'numba', 'matplotlib', 'amqtt')))\n"
        "import hydroelc.service.launch, firmware_py.host.loop, hydroelc.cli\n"
        "sys.exit(hydroelc.cli.main(['check', 'nyamusenyi_devices']))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


@pytest.mark.parametrize("unit", sorted(DEPLOY.glob("*.service")), ids=lambda path: path.name)
def test_a_unit_with_a_read_only_system_leaves_sqlite_a_temporary_folder(unit):
    lines = unit.read_text().splitlines()
    assert "ProtectSystem=strict" not in lines or {"PrivateTmp=yes", "DynamicUser=yes"} & set(lines)


def test_an_authority_without_key_usage_is_trusted_where_python_verifies_strictly(tmp_path, monkeypatch):
    def openssl(words):
        subprocess.run([program("openssl"), *words.split()], cwd=tmp_path, check=True, capture_output=True)

    key = "-newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    openssl(f"req -x509 {key} -extensions v3_ca -subj /CN=authority -keyout ca.key -out ca.crt")
    signed = "-CA ca.crt -CAkey ca.key -addext subjectAltName=DNS:broker -addext basicConstraints=CA:FALSE"
    openssl(f"req -x509 {key} {signed} -subj /CN=broker -keyout broker.key -out broker.crt")
    server = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    server.load_cert_chain(tmp_path / "broker.crt", tmp_path / "broker.key")

    def as_python_3_13(create=ssl.create_default_context, **keys):
        context = create(**keys)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    def shake_hands(context, name):
        up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
        client = context.wrap_bio(down, up, server_hostname=name)
        for end in (client, server.wrap_bio(up, down, server_side=True)):
            with pytest.raises(ssl.SSLWantReadError):
                end.do_handshake()
        client.do_handshake()

    with pytest.raises(ssl.SSLCertVerificationError, match="key usage"):
        shake_hands(as_python_3_13(cafile=tmp_path / "ca.crt"), "broker")
    monkeypatch.setattr(ssl, "create_default_context", as_python_3_13)
    ours = access_to(("broker", 8883), ca_file=tmp_path / "ca.crt").tls
    shake_hands(ours, "broker")
    with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
        shake_hands(ours, "another")


@pytest.mark.parametrize(("system", "allowed"), [("darwin", False), ("linux", True), ("win32", True)])
def test_an_intel_mac_gets_a_numba_that_has_a_wheel_for_it(system, allowed):
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    machine = {"sys_platform": system, "platform_machine": "x86_64"}
    bounds = [
        each for each in map(Requirement, listed) if each.name == "numba" and each.marker.evaluate(machine)
    ]
    assert all("0.62.1" in each.specifier for each in bounds)
    assert all("0.63.0" in each.specifier for each in bounds) == allowed
