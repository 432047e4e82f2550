"""The look of the reports' charts, which is that of the env's pictures."""

from leo_gym.kit import COLOURS, literal, tidy

__all__ = ["COLOURS", "LINE_STYLES", "literal", "tidy"]

LINE_STYLES = ("-", "--", "-.", ":")
