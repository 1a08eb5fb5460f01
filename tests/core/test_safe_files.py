import tracemalloc

from xlrel.core.safe_files import read_bytes


def test_reading_a_file_takes_memory_for_its_size_and_not_for_the_limit(tmp_path):
    content = bytes(range(256)) * 10_000
    (tmp_path / "file").write_bytes(content)
    tracemalloc.start()
    try:
        assert read_bytes(tmp_path / "file") == content
        assert tracemalloc.get_traced_memory()[1] < 5 * len(content)
    finally:
        tracemalloc.stop()
