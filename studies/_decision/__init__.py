"""The parts of a report that all kinds of study that design a building share."""
