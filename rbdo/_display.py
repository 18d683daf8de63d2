"""How a result shows itself at a prompt and in a notebook."""

import html


class Summarized:
    """A short repr, and a table for notebooks, from `facts`. A dataclass under it needs ``repr=False``."""

    def facts(self) -> dict[str, str]:
        """The few figures that say most, by name, with their units.

        Returns
        -------
        dict of str to str
        """
        raise NotImplementedError

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {'; '.join(f'{name} {value}' for name, value in self.facts().items())}>"

    def _repr_html_(self) -> str:
        rows = "".join(
            f"<tr><th>{html.escape(name)}</th><td>{html.escape(value)}</td></tr>"
            for name, value in self.facts().items()
        )
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"
