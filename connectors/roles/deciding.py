"""What the steps of one decision share."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field

from ordstream.connectors.channels import distinct_names, find_channel, listed
from ordstream.connectors.errors import ConnectorError
from ordstream.connectors.roles.column import Column
from ordstream.connectors.roles.decision import Role
from ordstream.connectors.roles.options import RoleOptions, declined


@dataclass
class Deciding:
    columns: Sequence[Column]
    options: RoleOptions
    where: str
    given: dict[Column, tuple[Role, str]] = field(default_factory=dict)
    told: list[Column] = field(default_factory=list)
    """The columns whose role an option gave."""
    explained: list[Column] = field(default_factory=list)
    """The columns whose role a note or a warning has stated."""
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    @property
    def free(self) -> list[Column]:
        return [column for column in self.columns if column not in self.given]

    @property
    def headed(self) -> bool:
        return any(column.name for column in self.columns)

    def give(self, columns: Iterable[Column], role: Role, reason: str) -> list[Column]:
        chosen = list(columns)
        self.given |= dict.fromkeys(chosen, (role, reason))
        return chosen

    def exclude(self, names: Collection[str], labels: Sequence[str]) -> list[Column]:
        chosen = [column for column in self.free if labels[column.index] in names]
        return self.give(chosen, Role.EXCLUDED, "named by --exclude")

    def give_named(self, setting: str, role: Role, most: int = 6) -> list[Column]:
        """To the columns that an option names or numbers, with commas between them."""
        wanted, option = getattr(self.options, setting), f"--{setting.replace('_', '-')}"
        if not wanted or declined(wanted):
            return []
        labels = self.labels()
        parts = [wanted] if wanted in labels else wanted.split(",")
        try:
            chosen = [self.columns[labels.index(find_channel(part, labels))] for part in parts]
        except ConnectorError:
            raise ConnectorError(
                f"{option} {wanted!r} matches no column. "
                f"Give one of {listed(labels)}, or its number."
            ) from None
        if len(chosen) > most:
            raise self.refusal(f"{option} names {len(chosen)} columns, and takes {most} at most.")
        self.told += chosen
        for column in chosen:
            if column in self.given:
                raise self.refusal(
                    f"{option} cannot take {column.called} ({': '.join(self.given[column])}). "
                    "Name another."
                )
        return self.give(chosen, role, f"named by {option}")

    def labels(self, signals: Sequence[Column] = ()) -> tuple[str, ...]:
        """Unnamed signals are ch1, ch2 and so on; other unnamed columns go by their place."""
        numbers = {column: number for number, column in enumerate(signals, 1)}
        return distinct_names(
            c.name or (f"ch{numbers[c]}" if c in numbers else f"column{c.index + 1}")
            for c in self.columns
        )

    def refusal(self, message: str) -> ConnectorError:
        return ConnectorError(f"{self.where}: {message}")


def spelled(column: Column) -> str:
    """The column as an option takes it."""
    plain = column.name.replace("_", "").replace(".", "").isalnum()
    return column.name if plain else repr(column.name) if column.name else str(column.index + 1)
