"""The core's other tests again, on a build with sanitizers."""

from support import native


def test_the_c_tests_pass_under_the_address_and_undefined_behaviour_sanitizers(tmp_path):
    """This takes the Cortex-M0's multiplication, and the fuzz targets the portable one."""
    flags = ["-fPIC", "-O1", "-DZG_NARROW_MULTIPLY", *native.SANITIZERS]
    core = native.compile_each(tmp_path, native.SOURCES, "gcc", flags)
    said = native.run_core_tests(
        native.build_binding(tmp_path, core, native.SANITIZERS),
        LD_PRELOAD=native.run("gcc", "-print-file-name=libasan.so").strip(),
        ASAN_OPTIONS="detect_leaks=0:quarantine_size_mb=16:malloc_context_size=2",
    )
    assert " passed" in said
