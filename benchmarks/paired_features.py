"""Every pair of features, against every property. Run: python benchmarks/paired_features.py

It prints each failure, and exits with 1 if there is any. `--show SEED` prints a seed's scenario
file, which any command then takes.
"""

import argparse
import itertools
import sys
import time
import traceback
import warnings
from functools import partial
from pathlib import Path

import tomli_w
from common import machine, report

# The generator and the properties belong to the tests, which are not an installed package.
sys.path.insert(0, str(Path(__file__).parent.parent))

from tests.paired_features import FEATURES, PAIRS, features_of, refusal_of, table_of
from tests.paired_properties import PROPERTIES, Case, it_is_refused_by_name


def failures_of(seed, properties):
    """Each property that the seed's scenario breaks, with what went wrong."""
    if refusal_of(seed):
        checks = [partial(it_is_refused_by_name, seed)]
    else:
        case = Case(table_of(seed), seed)
        checks = [partial(each, case) for each in properties]
    for check in checks:
        try:
            check()
        except AssertionError as error:
            yield check.func.__name__, str(error) or traceback.format_exc(-1)
        except Exception:  # A crash is a finding too, and must not hide the seeds after it.
            yield check.func.__name__, traceback.format_exc(-2)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=4 * len(PAIRS), help="scenarios")
    parser.add_argument("first", type=int, nargs="?", default=0, help="the first seed")
    parser.add_argument("--only", default="", help="the properties whose names hold this word")
    parser.add_argument("--having", choices=FEATURES, help="count only scenarios with this feature")
    parser.add_argument("--show", type=int, metavar="SEED", help="print its scenario, and stop")
    args = parser.parse_args()
    if args.show is not None:
        print(tomli_w.dumps(table_of(args.show)))
        return 0
    if not (properties := [each for each in PROPERTIES if args.only in each.__name__]):
        parser.error(f"--only {args.only}: no property has that in its name")
    warnings.simplefilter("error", RuntimeWarning)  # The tests count these as failures too.
    machine()
    start, failed = time.perf_counter(), set()
    seeds = (s for s in itertools.count(args.first) if args.having in (None, *features_of(s)))
    for seed in itertools.islice(seeds, args.count):
        for name, problem in failures_of(seed, properties):
            print(f"seed {seed} ({', '.join(features_of(seed))}): {name}: {problem}", flush=True)
            failed.add(seed)
    took = time.perf_counter() - start
    report(f"{args.count} scenarios from seed {args.first}", f"{len(failed)} failed, {took:.0f} s")
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main())
