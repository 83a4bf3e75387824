"""`hydroelc control`: start, stop or reset the plant through the running service."""

import argparse

from firmware_py.core.signals import COMMANDS
from hydroelc import console, language
from hydroelc.service import control_socket, status_text


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "action",
        type=str.lower,
        choices=COMMANDS[1:],
        help="a reset clears a trip and locked feeders; after a trip the plant then waits for a start",
    )
    control_socket.add_state(parser)
    console.add_json(parser)
    language.add_language(parser, "the text")


def run(args: argparse.Namespace) -> int:
    try:
        answer = control_socket.ask(control_socket.find_folder(args.state), args.action)
        outcome = answer["outcome"]
        with language.speaking(language.ENGLISH if args.json else args.language):
            text = status_text.outcome_text(args.action, outcome, answer["status"])
    except control_socket.NoServiceError as error:
        outcome = "unanswered"
        text = f"{error}, so the {args.action} was not confirmed."
    print(console.to_json({"outcome": outcome, "message": text}) if args.json else text)
    return 0 if outcome == "done" else 1
