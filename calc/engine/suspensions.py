"""Which series an operator has suspended."""

from calc.engine.journal import definition_of
from calc.inputs.commands import Command


def names(command: Command, series: str) -> bool:
    return command.index in (series, definition_of(series))


class Suspensions:
    """A command for one series overrides an earlier one for its definition, and the other way round."""

    def __init__(self, rules: dict[str, bool] | None = None) -> None:
        self.rules = rules or {}

    def __call__(self, series: str) -> bool:
        return self.rules.get(series, self.rules.get(definition_of(series), False))

    def obey(self, command: Command) -> None:
        if command.command != "release":
            self.rules = {index: rule for index, rule in self.rules.items() if not names(command, index)}
            if self(command.index) != (command.command == "suspend"):
                self.rules[command.index] = command.command == "suspend"
