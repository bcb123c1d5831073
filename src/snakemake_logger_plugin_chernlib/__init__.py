"""A Snakemake logger that keeps the listing of jobs off the terminal. chernlib's default profile selects it.

Snakemake imports every plugin before it reads --configfile, which no profile and no Snakefile can do. So
this is also the one place from which a UTF-16 config can be made readable under any profile.
"""

import codecs
import logging
import sys
import tempfile
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.base import LogHandlerBase

# Snakemake's remarks that say nothing about the run. Like the jobs, they are still in its log file.
_CHATTER = (
    "Assuming unrestricted",
    "Building DAG",
    "Complete log",
    "Conda environments: ignored",
    "Elapsed time",
    "Execute ",
    "Exiting because a job",
    "Removing temporary",
    "Select jobs",
    "Shutting down",
    "Using shell",
    "Will exit after",
    "WorkflowError:\nAt least one job",
    "host: ",
)


class LogHandler(LogHandlerBase):
    """Prints warnings and errors, and everything with -n, -p or --verbose."""

    writes_to_stream, writes_to_file = True, False
    has_filter = has_formatter = needs_rulegraph = False

    def __post_init__(self) -> None:
        self._failed: set[Any] = set()

    def _line(self, record: logging.LogRecord) -> str | None:
        settings, event = self.common_settings, str(getattr(record, "event", None) or "")
        if (
            settings.dryrun
            or settings.verbose
            or settings.printshellcmds
            or settings.show_failed_logs
            or settings.debug_dag
        ):
            return self.format(record)
        message = record.getMessage()
        if event == "job_error":
            job = vars(record)
            if job["jobid"] in self._failed:
                return None
            self._failed.add(job["jobid"])
            logs = ", ".join(job.get("log") or ["above"])
            return f"Rule {job['rule_name']} failed. {job.get('rule_msg') or ''}See {logs}"
        if message.startswith(_CHATTER) or "CalledProcessError" in message.partition("\n")[2][:20]:
            return None  # of a script that failed, the script's own message has been shown
        return None if event and record.levelno < logging.WARNING else self.format(record)

    def emit(self, record: logging.LogRecord) -> None:
        if (line := self._line(record)) not in (None, "", "None"):
            print(line, file=sys.stdout if self.common_settings.stdout else sys.stderr, flush=True)


def _read_wide_configs() -> None:
    """Hand Snakemake a UTF-8 copy of a UTF-16 file, which it would crash on. Other files are untouched."""
    types: Any = sys.modules.get("snakemake.settings.types")
    if (original := getattr(types, "load_configfile", None)) is None:
        return

    def load_configfile(path: Any) -> Any:
        data = Path(path).read_bytes() if isinstance(path, str | Path) and Path(path).is_file() else b""
        if data.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
            encoding = "utf-32"
        elif data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            encoding = "utf-16"
        elif b"\0" in data[:2]:
            encoding = "utf-16-le" if data[0] else "utf-16-be"
        else:
            return original(path)
        with tempfile.TemporaryDirectory() as folder:
            (copy := Path(folder, Path(path).name)).write_text(
                data.decode(encoding, "replace"), encoding="utf-8"
            )
            return original(copy)

    types.load_configfile = load_configfile


_read_wide_configs()
