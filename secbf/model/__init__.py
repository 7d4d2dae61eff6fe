"""The system model: channels, the design problem, true rates and solutions."""
