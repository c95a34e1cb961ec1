"""The library builds cleanly everywhere that it should, and is as small as promised."""

import subprocess
from pathlib import Path

import pytest

from tests.firmware.c_library import FOLDER, SOURCES, STRICT
from tests.support import program

ATMEGA = ["-mmcu=atmega328p"]
CORTEX_M0 = ["-mcpu=cortex-m0", "-mthumb"]


def output(*command, **options):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True, **options).stdout


@pytest.mark.parametrize(
    ("prefix", "package", "flags"),
    [
        ("", "gcc", ["-fno-stack-protector"]),
        ("avr-", "gcc-avr", ATMEGA),
        pytest.param("arm-none-eabi-", "gcc-arm-none-eabi", CORTEX_M0, marks=pytest.mark.slow),
    ],
)
def test_it_compiles_cleanly_and_has_no_globals_heap_or_stdio(prefix, package, flags, tmp_path):
    compiler = program(prefix + "gcc", package)
    output(compiler, *STRICT, *flags, "-Os", "-ffreestanding", "-c", *SOURCES, cwd=tmp_path)
    listing = output(prefix + "nm", "-P", *tmp_path.glob("*.o"))
    symbols = [line.split()[:2] for line in listing.splitlines() if " " in line]
    assert ["mg_take", "T"] in symbols
    assert [name for name, kind in symbols if kind in "bBdDC"] == []
    needed = {name for name, kind in symbols if kind == "U" and not name.startswith(("mg_", "__"))}
    assert needed <= {"memcpy", "memset"}  # which a compiler may call of its own accord


def size_on_an_atmega(sources, folder):
    """Linked whole, with start-up code and libgcc. The stack is bounded by its deepest path."""
    compiler = program("avr-gcc", "gcc-avr")
    folder.mkdir()
    flags = [*ATMEGA, *STRICT, "-Os", "-fstack-usage", f"-I{FOLDER}"]
    output(compiler, *flags, "-c", Path(__file__).with_name("one_node.c"), *sources, cwd=folder)
    output(compiler, *ATMEGA, *folder.glob("*.o"), "-o", "node.elf", cwd=folder)
    text, data, bss = map(int, output("avr-size", folder / "node.elf").split()[6:9])
    stack = deepest_stack(folder)
    print(f"{folder.name}: flash {text + data} bytes; RAM {data + bss}, and {stack} of stack")
    return text + data, data + bss + stack


def test_it_fits_6_kb_of_flash_and_512_bytes_of_ram_on_an_atmega_and_signing_adds_little(tmp_path):
    plain = [path for path in SOURCES if path.stem not in ("mg_signing", "mg_sha256")]
    flash, ram = size_on_an_atmega(plain, tmp_path / "plain")
    assert flash <= 6 * 1024
    assert ram <= 512
    signing_flash, signing_ram = size_on_an_atmega(SOURCES, tmp_path / "signing")
    assert signing_flash - flash <= 2500
    assert signing_ram - ram <= 256


def test_firmware_that_neither_signs_nor_sends_the_tiny_form_does_not_link_them(tmp_path):
    compiler = program("avr-gcc", "gcc-avr")
    output(compiler, *ATMEGA, *STRICT, "-Os", "-c", *SOURCES, cwd=tmp_path)
    output("avr-ar", "rcs", "motegate.a", *tmp_path.glob("*.o"), cwd=tmp_path)
    node = Path(__file__).with_name("one_node.c")
    output(compiler, *ATMEGA, f"-I{FOLDER}", node, "motegate.a", "-o", "node.elf", cwd=tmp_path)
    linked = output("avr-nm", tmp_path / "node.elf")
    assert "mg_pack_report" in linked
    assert [name for name in ("mg_pack_tiny", "mg_sign", "mg_hmac") if name in linked] == []


def deepest_stack(folder):
    frames, callees = {}, {}
    for line in "".join(path.read_text() for path in folder.glob("*.su")).splitlines():
        place, size, _ = line.split("\t")
        frames[place.split(":")[-1].split(".")[0]] = int(size)
    for line in output("avr-objdump", "-d", folder / "node.elf").splitlines():
        name = line.rpartition("<")[2].strip(">:").split(".")[0]
        if line.endswith(">:"):
            called = callees.setdefault(name, set())
        elif line.endswith(">") and "+" not in line.rpartition("<")[2]:
            called.add(name)

    def depth(name):
        inner = [depth(callee) for callee in callees.get(name, set()) - {name}]
        return frames.get(name, 2) + max(inner, default=0)

    return max(depth(name) for name in frames if name.startswith("mg_"))


@pytest.mark.slow
def test_it_drops_into_a_cmake_project(tmp_path):
    cmake = program("cmake", "cmake")
    (tmp_path / "CMakeLists.txt").write_text(
        "cmake_minimum_required(VERSION 3.13)\nproject(firmware C)\n"
        f'add_subdirectory("{FOLDER}" motegate)\n'
        f'add_executable(firmware "{Path(__file__).with_name("one_node.c")}")\n'
        "target_link_libraries(firmware PRIVATE motegate)\n"
    )
    output(cmake, "-S", tmp_path, "-B", tmp_path / "build")
    output(cmake, "--build", tmp_path / "build")
    output(tmp_path / "build" / "firmware")
