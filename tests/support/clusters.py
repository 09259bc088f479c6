"""The tests' own Slurm and HTCondor, and what can befall a job there.

FHOUGH_SLURM_PREFIX and FHOUGH_CONDOR_PREFIX each run a command as a user of that cluster.
"""

import os
import shlex
import site
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest


class Cluster:
    def __init__(self, folder):
        self.prefix, self.folder = shlex.split(os.environ.get(self.variable, "")), folder
        if not self.prefix:
            pytest.skip(f"needs a running cluster in {self.variable}; see docs/contributing.md")
        self.python = sys.executable

    def ask(self, *command):
        return subprocess.check_output([*self.prefix, *command], text=True, cwd=self.folder)

    def running(self, rule, snakemake):
        """The number of a job of this rule, once its script runs."""
        end = time.monotonic() + 300
        while snakemake.poll() is None and time.monotonic() < end:
            for each in psutil.process_iter(["cmdline", "cwd"]):
                script = (each.info["cmdline"] or [])[3:5] == ["fhough.scripts", rule]
                if script and each.info["cwd"] == str(self.folder):
                    return self.number_of(each.environ())
            time.sleep(0.25)
        raise AssertionError(f"no {rule} job ran")


class Slurm(Cluster):
    variable, name, memory = "FHOUGH_SLURM_PREFIX", "slurm", "mem_mb"
    options = ("--slurm-init-seconds-before-status-checks", "1")

    def queue(self):
        rows = map(str.split, self.ask("squeue", "-h", "-o", "%i %Z").splitlines())
        return [number for number, where in rows if where == str(self.folder)]

    def number_of(self, environment):
        return environment["SLURM_JOB_ID"]

    def account_of(self, number):
        return self.ask("squeue", "-h", "-j", number, "-o", "%a").strip()

    def cancel(self, number):
        self.ask("scancel", number)

    def evict(self, number):
        self.ask("scontrol", "requeue", number)
        while "PENDING" not in self.ask("squeue", "-j", number, "-o", "%T"):
            time.sleep(0.5)
        self.ask("scontrol", "update", f"job={number}", "starttime=now")  # or it waits two minutes

    def vanish(self, number):
        """Snakemake asks for its jobs by their name."""
        self.ask("scontrol", "update", f"job={number}", "name=forgotten")
        self.cancel(number)


class Condor(Cluster):
    variable, name, memory = "FHOUGH_CONDOR_PREFIX", "htcondor", "htcondor_request_mem_mb"
    options = ()

    def __init__(self, folder):
        """The pool's user may be unable to read this Python, so the system's gets its packages."""
        super().__init__(folder)
        subprocess.run(
            ["/usr/bin/python3", "-m", "venv", "--without-pip", folder / "env"], check=True
        )
        (packages,) = folder.glob("env/lib/*/site-packages")
        (packages / "ours.pth").write_text(
            f"import site; site.addsitedir({site.getsitepackages()[0]!r})"
        )
        self.python = str(folder / "env/bin/python")

    def queue(self):
        ours = f'Iwd == "{self.folder}"'
        return self.ask("condor_q", "-constraint", ours, "-af", "ClusterId").split()

    def number_of(self, environment):
        ad = Path(environment["_CONDOR_JOB_AD"]).read_text()
        return ad.partition("\nClusterId = ")[2].split()[0]

    def account_of(self, number):
        group, user = self.ask("condor_q", number, "-af", "AccountingGroup", "Owner").split()
        return group.removesuffix(f".{user}")

    def cancel(self, number):
        self.ask("condor_rm", number)

    def evict(self, number):
        self.ask("condor_vacate_job", "-fast", number)

    def vanish(self, number):
        """Its end goes to another log than the one that Snakemake reads."""
        log = self.folder / ".snakemake/htcondor/snakemake-rules.log"
        self.ask("condor_qedit", number, "UserLog", '"/dev/null"')
        mode = log.stat().st_mode
        log.chmod(0o444)
        self.evict(number)
        self.cancel(number)
        while number in self.queue():
            time.sleep(0.2)
        log.chmod(mode)
