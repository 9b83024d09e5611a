"""Past a limit comes a refusal, before any memory or time is spent."""

import resource

import pytest

from tests.helpers import ringlab


def capped():
    resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
    resource.setrlimit(resource.RLIMIT_CPU, (20, 20))


def modules(count):
    return ["century", "--set", f"ring.modules={count}"]


@pytest.mark.parametrize(
    ("arguments", "limit"),
    [
        (["run", "/dev/zero"], "limit of 1 MB"),
        (["run", *modules(126), "--mode", "live"], "limit of 500 in live mode"),
        (["run", *modules(26), "--mode", "containers"], "limit of 100 in containers mode"),
        (["compose", *modules(26)], "limit of 100 in containers mode"),
        (["run", *modules(5001)], "limit of 20,000 in virtual mode"),
        (["hunt", *modules(5001)], "limit of 20,000 in virtual mode"),
        (["predict", *modules(25_001)], "limit of 100,000"),
        (["check", *modules(10**18)], "limit of 100,000"),
        (["sweep", "century", "--vary", "ring.modules=2,3", "--seeds", 50_001], "limit of 100,000"),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else value,
)
def test_a_limit_is_refused_at_once(arguments, limit, tmp_path):
    done = ringlab(*arguments, cwd=tmp_path, preexec_fn=capped)
    assert (done.returncode, limit in done.stderr) == (2, True), done.stderr
    assert list(tmp_path.iterdir()) == []
