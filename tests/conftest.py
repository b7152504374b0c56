"""Options that choose how many cases of each test run."""

from zlib import crc32


def pytest_addoption(parser):
    parser.addoption("--exhaustive", action="store_true", help="run the exhaustive cases too")
    parser.addoption(
        "--one-in",
        type=int,
        default=1,
        metavar="N",
        help="run the first case of each test, and about one in N of the others",
    )
    parser.addoption(
        "--the-rest",
        action="store_true",
        help="run just the cases that --one-in leaves out, with the exhaustive ones",
    )


def pytest_collection_modifyitems(config, items):
    kept, left_out, begun = [], [], set()
    for item in items:
        test = item.nodeid.partition("[")[0]
        # By a checksum, since a stride could meet the same value of a parameter each time.
        is_drawn = test not in begun or crc32(item.nodeid.encode()) % config.option.one_in == 0
        is_due = config.option.exhaustive or not item.get_closest_marker("exhaustive")
        is_in_sample = is_drawn and is_due
        (left_out if is_in_sample == config.option.the_rest else kept).append(item)
        if is_due:
            begun.add(test)
    config.hook.pytest_deselected(items=left_out)
    items[:] = kept
