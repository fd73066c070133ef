import os
from pathlib import Path

import pytest

from hostpara import InputError
from hostpara.runner.batch import make_job
from hostpara.runner.cluster_file import read_cluster_file
from support.processes import TESTS
from support.toy_sweeps import toys, write_toml  # noqa: F401

GOOD = {"system": "slurm", "jobs": 2, "cores": 24, "memory": "8GB"}


def read(**changes):
    document = {key: value for key, value in (GOOD | changes).items() if value is not None}
    return read_cluster_file(Path(write_toml("cluster.toml", document)))


@pytest.mark.parametrize(
    ("system", "directive"),
    [
        ("slurm", "#SBATCH -t 01:00:00"),
        ("pbs", "#PBS -l walltime=01:00:00"),
        ("sge", "#$ -l h_rt=01:00:00"),
        ("lsf", "#BSUB -W 01:00"),
    ],
)
def test_each_shipped_cluster_file_makes_a_job_script(system, directive):
    file = read_cluster_file(TESTS.parent / "workflows" / "cluster" / f"{system}.toml")
    for_scheduler = {"scheduler_options", "shared_temp_directory", "security"}
    options = {key: value for key, value in file.options.items() if key not in for_scheduler}
    options["log_directory"] = logs = os.path.abspath("my logs")
    script = make_job(file.cluster_class.job_cls, "tls://127.0.0.1:1", "job0", options).job_script()
    assert f" -e '{logs}'/" in script and f" -o '{logs}'/" in script
    assert directive in script
    assert "--nthreads 8" in script


def test_tls_is_on_unless_it_is_turned_off():
    assert read().options["security"] is True
    assert read(security=False).options["security"] is None


@pytest.mark.parametrize(("cores", "processes"), [(1, 1), (8, 1), (12, 2), (24, 3), (128, 16)])
def test_the_cores_of_a_large_job_are_split_among_processes(cores, processes):
    assert read(cores=cores).options["processes"] == processes


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"system": "slrum"}, "did you mean `slurm`"),
        ({"waltime": "1:00"}, "did you mean `walltime`"),
        ({"cores": None}, "`cores` is missing"),
        ({"jobs": 0}, "`jobs` must be a whole number"),
        ({"memory": 8}, "`memory` must be a size"),
        ({"processes": 5}, "`processes` must divide `cores`"),
        ({"job_script_prologue": "module load python"}, "must be a list of strings"),
    ],
)
def test_a_bad_cluster_file_names_the_key_and_the_mend(changes, message):
    with pytest.raises(InputError, match=f"cluster.toml: .*{message}"):
        read(**changes)
