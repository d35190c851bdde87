"""Run a command, and print its use of time and memory as JSON.

A child's peak memory starts from its parent's, so the parent must be as small as this script.
"""

import json
import resource
import subprocess
import sys
import time

_LIMIT = 200  # seconds
_BYTES = 1 if sys.platform == "darwin" else 1024  # in a unit of ru_maxrss


def main() -> None:
    start = time.perf_counter()
    try:
        done = subprocess.run(sys.argv[1:], capture_output=True, text=True, timeout=_LIMIT)
        output = done.stdout + done.stderr * bool(done.returncode)
        failure = f"exit {done.returncode}" if done.returncode else ""
    except subprocess.TimeoutExpired:
        output, failure = "", f"not finished after {_LIMIT} s"
    seconds = time.perf_counter() - start
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    report = {
        "seconds": seconds,
        "cpu_seconds": usage.ru_utime + usage.ru_stime,
        "memory": usage.ru_maxrss * _BYTES,
        "output": output,
        "failure": failure,
    }
    print(json.dumps(report))


if __name__ == "__main__":
    main()
