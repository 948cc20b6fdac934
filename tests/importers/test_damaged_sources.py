"""However a source is damaged, its importer gives a case or raises CaseError."""

import random
import re

import pytest

import gmsmat
from tests.importers.sources import SAMPLES, write_rts

pytestmark = pytest.mark.filterwarnings("error")

WORD = re.compile(rb'"[^"]*"|[\w.]+|\S')
VALUES = b"0 -1 0.5 3 1e-320 1e14 -1e14 1e308 1e999 NaN Inf -Inf null true NA x".split()
MARKS = [
    *b"[] {} [ ] { } ( ; , = % ' \" ... \\ud800 mpc hour \xff \x00".split(),
    b"",
    b"\n",
    b"9" * 5000,
]


def damaged(data, rng):
    for _ in range(rng.randint(1, 2)):
        words = list(WORD.finditer(data))
        if not words:
            break
        numbers = [word for word in words if word[0][:1].isdigit()] or words
        word, number = rng.choice(words), rng.choice(numbers)
        lines = data.splitlines(keepends=True)
        line = rng.randrange(len(lines))
        choices = [
            data[: number.start()] + rng.choice(VALUES) + data[number.end() :],
            data[: word.start()] + rng.choice(MARKS) + data[word.end() :],
            b"".join(lines[:line] + lines[line + 1 :]),
            b"".join(lines[: line + 1] + lines[line:]),
            data[: word.start()],
        ]
        (data,) = rng.choices(choices, weights=[8, 4, 1, 1, 1])
    return data


def outcomes(importer, files, rounds):
    """Whether damaged copies were accepted, refused, or both."""
    rng, seen = random.Random(1), set()
    for _ in range(rounds):
        path = rng.choice(files)
        whole = path.read_bytes()
        path.write_bytes(damaged(whole, rng))
        try:
            importer()
            seen.add("accepted")
        except gmsmat.CaseError:
            seen.add("refused")
        path.write_bytes(whole)
    return seen


def test_damaged_matpower_files_and_load_profiles(tmp_path):
    case, profile = tmp_path / "case.m", tmp_path / "load.csv"
    case.write_text((SAMPLES / "three_bus.m").read_text().replace("2\t10\t7\t0", "3\t0.001\t10\t7"))
    profile.write_text("hour,load\n1,0.8\n2,1\n")

    def importer():
        gmsmat.import_matpower(case, load_profile=profile, typical_dynamics=True)

    assert outcomes(importer, [case] * 4 + [profile], 150) == {"accepted", "refused"}


def test_damaged_pglib_uc_files(tmp_path):
    path = tmp_path / "instance.json"
    path.write_bytes((SAMPLES / "two_units.json").read_bytes())
    assert outcomes(lambda: gmsmat.import_pglib_uc(path), [path], 150) == {"accepted", "refused"}


def test_damaged_rts_gmlc_folders(tmp_path):
    files = sorted(write_rts(tmp_path).rglob("*.csv")) + [tmp_path / "SourceData/gen.csv"] * 4

    def importer():
        gmsmat.import_rts_gmlc(tmp_path, hours=30, scenarios=2)

    assert outcomes(importer, files, 80) == {"accepted", "refused"}


@pytest.mark.parametrize("importer", ["import_matpower", "import_pglib_uc", "import_rts_gmlc"])
@pytest.mark.parametrize("name", ["absent", "empty", "."])
def test_a_source_that_is_not_there_is_named(tmp_path, importer, name):
    (tmp_path / "empty").touch()
    with pytest.raises(gmsmat.CaseError, match=re.escape(str(tmp_path / name))):
        getattr(gmsmat, importer)(tmp_path / name)
