"""The `mse` command. It imports nothing heavy until a command runs, so that `--help` is quick."""

import atexit
import gc
import os
import sys
from collections.abc import Sequence
from contextlib import nullcontext
from pathlib import Path

import mse
from mse.base.errors import InputError, explain, unknown
from mse.base.own_code import own_code
from mse.base.processes.background_import import importing_in_background
from mse.base.processes.helper import cores

COMMANDS = {
    "run": ("[-m] [PATH]", "simulate a stock under one or more rules; -m sweeps key=a,b"),
    "optimise": ("[PATH] study=S", "search a rule's parameters, and confirm the best (also: optimize)"),
    "refpoints": ("[PATH]", "reference points; stochastic=true adds EqSim's"),
    "inspect": ("PATH", "what was read from an assessment, and what was assumed"),
    "assess": ("PATH", "fit the state-space assessment to catch and surveys"),
    "advise": ("[PATH] rule=R", "next year's TAC, and other catch options"),
    "monitor": ("DIR NEW", "new surveys, catches or an assessment, against what DIR simulated"),
    "fit": ("PATH", "fit curves to a file of spawners and recruits"),
    "reproduce": ("[paper=M]", "recompute the claims of the five papers"),
    "check": ("rule=FILE.py", "say what is wrong with your own rule, or with model=FILE.py"),
    "report": ("DIR…", "build a report again, or one that compares runs"),
    "list": ("[NAME]", "the models, rules and studies; with a name, its keys"),
}
HELP = """\
Management strategy evaluation for fisheries.

Usage: mse COMMAND [key=value …]

{commands}

PATH is an assessment's file or folder. Results go to out=DIR, or to a new folder under outputs/.
report=false leaves out the report and figures. --cfg job prints the config, and runs nothing.
--config-dir DIR adds your own options.

  mse run model=gulf_cod rule=constant_f rule.f=0.4 years=100 replicates=1000
  mse run model=arctic_cod compare=[ices_msy,forty_ten] estimator=shortcut advice=ices
  mse optimise my_stock.rds study=ices_full"""


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit code.

    Args:
        argv: The words after `mse`. By default they are those of the command line.

    Returns:
        0 on success, 1 for a failed check or a fit that did not converge, 2 for bad input, 130 if interrupted.
    """
    words = list(sys.argv[1:] if argv is None else argv)
    for stream in (sys.stdout, sys.stderr):  # a legacy console cannot show every character
        getattr(stream, "reconfigure", lambda errors: None)(errors="replace")
    if argv is None:  # the process is ours. Collecting during the imports, and at the end, costs half a second
        gc.set_threshold(100_000)
        atexit.register(gc.freeze)
    try:
        if not words or words[0] == "help" or {"-h", "--help"} & set(words):
            lines = (f"  {f'{name} {usage}':<26}{purpose}" for name, (usage, purpose) in COMMANDS.items())
            print(HELP.format(commands="\n".join(lines)))
            return 0
        if words == ["--version"]:
            from importlib.metadata import version

            print(version("fisheries-mse"))
            return 0
        command = "optimise" if words[0] == "optimize" else words[0]
        will_draw = command in COMMANDS.keys() - {"list", "report", "check"} and "report=false" not in words
        has_spare_core = argv is None and cores() > 1  # a program that calls `main` gets no second process
        with importing_in_background("mse.reporting") if will_draw and has_spare_core else nullcontext():
            return _execute(command, words[1:])
    except KeyboardInterrupt:
        print("mse: interrupted.", file=sys.stderr)
        return 130
    except BrokenPipeError:  # as in `mse list | head`
        return 0
    except Exception as error:
        if not isinstance(error, InputError | OSError) and not own_code(error):
            raise  # our own bug: the traceback is what a maintainer needs
        print(f"mse: {explain(error)}", file=sys.stderr)
        return 2


def _execute(command: str, words: list[str]) -> int:
    if command not in COMMANDS:
        raise unknown("command", command, COMMANDS)
    if command == "report":
        print(f"Report: {mse.report(*words)}")
        return 0
    _refuse_bad_yaml(words)
    from mse.commands import terminal
    from mse.config.request import request

    if command == "list":
        from mse.commands.listing import show_options

        show_options(words)
        return 0
    if command != "monitor" and (asked := request(words, {})).show:
        from mse.commands.listing import show_config

        show_config(command, asked)
        return 0
    try:
        result = getattr(mse, command)(*words, out=None if command == "check" else True)
    except (KeyboardInterrupt, OSError):
        if command == "optimise":
            print("mse: the same command goes on from where it stopped.", file=sys.stderr)
        raise
    terminal.show(result)
    has_failed = command == "check" and (result.checks.verdict == "fails").any()
    return int(has_failed or not result.info.get("converged", True))


def _refuse_bad_yaml(words: list[str]) -> None:
    """Ahead of the imports that a command needs, which take a second or two."""
    from mse.config.yaml_files import is_yaml, read_yaml

    for name in (name for word in words for name in (word, word.partition("=")[2])):
        if is_yaml(name) and os.path.isfile(name):  # noqa: PTH113 - Path's can raise
            read_yaml(Path(name))
